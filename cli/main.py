"""The entry point: the list of commands, and how an error reaches the user."""

import sys
from typing import Annotated

import typer

from ..connectors.errors import UsageError
from .allocate import allocate
from .backtest import backtest
from .broker import broker
from .check import check
from .dashboards import dashboards
from .dead_letters import dead_letters
from .demo import demo
from .exits import BAD_USAGE
from .explain import explain
from .init import init
from .optimise import optimise
from .plan import plan
from .publish import publish
from .replay import replay
from .report import report
from .rules import rules
from .schema import schema
from .serve_models import serve_models
from .status import status
from .stress import stress
from .study import study
from .train import train
from .what_if import what_if
from .worker import worker

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"ebbwatch {version('ebbwatch')}")
        raise typer.Exit


@app.callback()
def _ebbwatch(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Watch a bank's liquidity limits, transaction by transaction."""


for _command in (
    demo,
    init,
    check,
    replay,
    broker,
    worker,
    publish,
    status,
    dead_letters,
    schema,
    explain,
    what_if,
    plan,
    optimise,
    allocate,
    report,
    rules,
    study,
    backtest,
    train,
):
    app.command()(_command)
app.command()(serve_models)
app.add_typer(dashboards, name="dashboards")
app.add_typer(stress, name="stress")


def main() -> None:
    """Run the command line."""
    try:
        app(prog_name="ebbwatch")
    except UsageError as error:
        from .render.terminal import warn

        for line in f"ebbwatch: {error}".split("\n"):
            warn(line)
        sys.exit(BAD_USAGE)
