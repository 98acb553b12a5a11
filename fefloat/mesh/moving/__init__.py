"""A mesh in motion, and the search for points in it."""
