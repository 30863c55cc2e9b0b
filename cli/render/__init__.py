"""Output for people and for scripts."""

from .report import print_report
from .rulebook import print_rulebook, print_rulebooks
from .statement import is_breached
from .terminal import print_json, warn

__all__ = ["is_breached", "print_json", "print_report", "print_rulebook", "print_rulebooks", "warn"]
