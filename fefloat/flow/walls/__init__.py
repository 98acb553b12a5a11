"""The sides of the fluid: walls, inlets and openings, and the bodies as walls."""
