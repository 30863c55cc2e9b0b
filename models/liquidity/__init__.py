"""The book, the ladder, the ratios and their limits."""

from .policy import EntityPolicy, Policy
from .statement import Alert, Statement

__all__ = ["Alert", "EntityPolicy", "Policy", "Statement"]
