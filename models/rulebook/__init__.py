"""Regulation as data: dated figures, each with its source."""

from .parse import RulebookError, parse_rulebook
from .rulebook import Bucket, Figure, Rulebook

__all__ = ["Bucket", "Figure", "Rulebook", "RulebookError", "parse_rulebook"]
