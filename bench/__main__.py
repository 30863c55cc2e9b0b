"""Runs the sections and prints their rows. Exits with 1 if a target is missed."""

import argparse
import os
import pkgutil
import platform
import sys
import time
from contextlib import ExitStack
from importlib import import_module

from . import sections
from .rig import Rig


def main() -> int:
    names = [module.name for module in pkgutil.iter_modules(sections.__path__)]
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(names)} (default: all)")
    parser.add_argument("--events", type=int, default=1_000_000, help="the short history; the long is 10x")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(names):
        parser.error(f"no section {', '.join(sorted(unknown))}: choose from {', '.join(names)}")
    if arguments.events < 100_000 or arguments.events % 100_000:
        parser.error("--events must be a multiple of 100000")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, load {os.getloadavg()[0]:.1f}")
    started_s, missed = time.monotonic(), False
    with ExitStack() as stack:
        rig = Rig(stack, arguments.events)
        for name in arguments.sections or names:
            section = import_module(f"{sections.__name__}.{name}")
            print(f"\n{name}: {section.__doc__}", flush=True)
            for row in section.run(rig):
                print(row, flush=True)
                missed |= row.met is False
    print(f"\n{'A' if missed else 'No'} target was missed ({time.monotonic() - started_s:.0f} s).")
    return int(missed)


sys.exit(main())
