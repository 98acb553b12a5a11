"""The result folder: writing it, reading it back, and showing it."""

FORMAT = 1
"""Of the result folder and its checkpoint."""
