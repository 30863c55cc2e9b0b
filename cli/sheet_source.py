"""The TOML that `optimise` and `allocate` read and write."""

import json
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import TypeVar

import msgspec

from ..connectors.errors import UsageError

T = TypeVar("T")


def read_example(name: str, only: str, shape: type[T]) -> T:
    if name != only:
        raise UsageError(f"there is no example {name!r}: try --example {only}")
    return msgspec.toml.decode((files(__package__) / "examples" / f"{name}.toml").read_bytes(), type=shape)


def read_toml(file: str, shape: type[T]) -> T:
    try:
        document = tomllib.loads(Path(file).read_text("utf-8-sig"))
        if document.get("format") != 1:
            raise UsageError(f"{file}: this release reads only files that say `format = 1`")
        return msgspec.convert(document, shape)
    except OSError as error:
        raise UsageError(f"cannot read {file}: {error.strerror or error}") from None
    except (ValueError, msgspec.ValidationError) as error:
        raise UsageError(f"{file}: {error}") from None


def as_toml(value: msgspec.Struct) -> str:
    return "\n".join(f"{key} = {_inline(item)}" for key, item in msgspec.to_builtins(value).items())


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[\n" + "".join(f"  {_inline(item)},\n" for item in value) + "]"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
