"""The error that a person, not a programmer, has to act on."""


class UsageError(Exception):
    """Bad usage, unreadable input or an unreachable service. Commands print it and exit with 2."""
