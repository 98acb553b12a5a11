"""Design loads from a finished run: extremes, fatigue cycles, and pressures on a structure."""
