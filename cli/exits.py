"""Exit codes, which scripts rely on."""

from typer import Exit

BAD_USAGE = 2
SOME_REJECTED = 3
BREACHED = 4


def finish(rejected: bool, breached: bool = False) -> None:
    """End with the code for the outcome. A breach outranks a rejection."""
    if breached or rejected:
        raise Exit(BREACHED if breached else SOME_REJECTED)
