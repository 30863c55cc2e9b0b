"""Files in, events out: JSON Lines, the Berka files and RBI's table 9, recognised by content."""

from .reading import check_files, read_files
from .record import ReadOptions, Record

__all__ = ["ReadOptions", "Record", "check_files", "read_files"]
