"""Rigid bodies, and what holds them: joints, restraints and moorings. NumPy only."""
