"""The entry point: the list of commands, and how an error reaches the user."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from ..connectors.errors import UsageError
from .exits import BAD_USAGE

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _ebbwatch() -> None:
    """Watch a bank's liquidity limits, transaction by transaction."""


for _name in ("demo", "replay", "broker", "worker", "publish", "status", "rules"):
    if find_spec(f"{__package__}.{_name}"):
        app.command()(getattr(import_module(f"{__package__}.{_name}"), _name))


def main() -> None:
    """Run the command line."""
    try:
        app(prog_name="ebbwatch")
    except UsageError as error:
        from .render.terminal import warn

        for line in f"ebbwatch: {error}".split("\n"):
            warn(line)
        sys.exit(BAD_USAGE)
