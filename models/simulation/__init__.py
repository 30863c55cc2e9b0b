"""A simulated Indian bank. Every figure is invented."""

from .deposit_run import simulate_bank

__all__ = ["simulate_bank"]
