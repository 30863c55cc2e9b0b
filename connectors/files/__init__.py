"""Files in, events out: JSON Lines, Berka's files, RBI's table 9 and CCIL's curve, recognised by content."""

from .reading import check_files, read_files
from .record import ReadOptions, Record

__all__ = ["ReadOptions", "Record", "check_files", "read_files"]
