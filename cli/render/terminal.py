"""Writing to a terminal or a pipe. Nothing is cut to fit, and no text is read as markup or control codes."""

import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec
from rich.cells import cell_len
from rich.console import Console

WIDTH = 80
_UNSAFE_IN_JSON = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class Line(NamedTuple):
    """Colour only repeats what the words say."""

    text: str = ""
    style: str | None = None


def inert(text: str) -> str:
    """Text with its control and direction-changing characters spelled out."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def paragraph(text: str, style: str | None = None, indent: str = "", hang: str = "  ") -> list[Line]:
    """Text folded between words, so that an id can still be copied or searched for."""
    folded = textwrap.wrap(
        inert(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + hang,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [Line(line, style) for line in folded]


def table(align: str, head: Sequence[str], rows: Iterable[tuple[Sequence[str], str | None]]) -> list[Line]:
    """Rows of cells and a style, under a head. `align` has `<` or `>` for each column."""
    styled = [(head, "underline"), *rows]
    grid = [[inert(cell) for cell in cells] for cells, _ in styled]
    widths = [max(map(cell_len, column)) for column in zip(*grid, strict=True)]
    lines = []
    for cells, (_, style) in zip(grid, styled, strict=True):
        padded = []
        for cell, width, side in zip(cells, widths, align, strict=True):
            space = " " * (width - cell_len(cell))
            padded.append(cell + space if side == "<" else space + cell)
        lines.append(Line("  ".join(padded).rstrip(), style))
    return lines


def print_lines(lines: Iterable[Line]) -> None:
    """Write to standard output, in colour on a terminal."""
    console = Console()
    for text, style in lines:
        shown = inert(text).encode(console.encoding, "backslashreplace").decode(console.encoding)
        if style and console.is_terminal:
            console.out(shown, style=style, highlight=False)
        else:
            print(shown)
    sys.stdout.flush()


def print_json(value: object) -> None:
    """Write one JSON document, in UTF-8, to standard output."""
    text = msgspec.json.format(msgspec.json.encode(value), indent=2).decode()
    sys.stdout.buffer.write(_UNSAFE_IN_JSON.sub(lambda char: f"\\u{ord(char[0]):04x}", text).encode() + b"\n")
    sys.stdout.buffer.flush()


def warn(message: str) -> None:
    """Write one line to standard error."""
    print(inert(message), file=sys.stderr)
