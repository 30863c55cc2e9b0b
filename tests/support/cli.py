"""The command line, run as a user runs it."""

import os
import subprocess
import sys


def cli_command(*arguments):
    return [sys.executable, "-m", "ebbwatch.cli", *map(str, arguments)]


def cli_environment(extra=None):
    """Ours, without the settings that a developer's shell may hold."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("EBBWATCH_")}
    return inherited | {"OMP_NUM_THREADS": "1"} | {name: str(value) for name, value in (extra or {}).items()}


def run_cli(*arguments, env=None, expect=None, timeout_s=180, **options):
    """Run `ebbwatch ARGUMENTS` to its end; with `expect`, assert that exit code."""
    result = subprocess.run(
        cli_command(*arguments),
        env=cli_environment(env),
        capture_output=True,
        text=True,
        timeout=timeout_s,
        **options,
    )
    if expect is not None:
        assert result.returncode == expect, f"exit code {result.returncode}:\n{result.stderr}"
    return result
