"""From a case to a checked set-up, with its defaults and warnings."""
