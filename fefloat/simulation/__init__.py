"""A case in motion: the step, its size, remeshing and the state."""
