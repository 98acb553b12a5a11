"""Validation against exact solutions and measurements, and the speed benchmark."""
