"""Files in, events out: JSON Lines, a bank's own tables and public data sets, recognised by content."""

from .reading import check_files, read_files
from .record import ReadOptions, Record

__all__ = ["ReadOptions", "Record", "check_files", "read_files"]
