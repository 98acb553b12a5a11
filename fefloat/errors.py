"""The ways in which fefloat tells its user that something is wrong."""


class CaseError(ValueError):
    """Bad input. The message names the key, the value and the remedy."""


class RunError(RuntimeError):
    """A run cannot go on. The message says why, and the results so far are kept."""
