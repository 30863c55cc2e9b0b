"""Regulation as data: dated figures, each with its source."""

from .parse import RulebookError, parse_rulebook
from .rulebook import Rulebook

__all__ = ["Rulebook", "RulebookError", "parse_rulebook"]
