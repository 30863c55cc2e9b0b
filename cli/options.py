"""The flags that commands share. None means "not given", so the config file and environment apply."""

from pathlib import Path
from typing import Annotated

from typer import Option

ConfigOption = Annotated[
    Path | None,
    Option("--config", metavar="FILE", help="Settings in TOML. EBBWATCH_* and flags override it."),
]
RulebookOption = Annotated[
    str | None,
    Option("--rulebook", metavar="NAME", help="A built-in rulebook (default rbi-bank) or a .toml file."),
]
PrefixOption = Annotated[
    str | None, Option("--prefix", metavar="NAME", help="Prefix of the Kafka topics (default ebbwatch).")
]
BrokerOption = Annotated[
    str | None, Option("--broker", metavar="HOST:PORT", help="Kafka broker (default 127.0.0.1:9092).")
]
JsonOption = Annotated[bool, Option("--json", help="Print JSON for scripts.")]
