"""Liquidity scenarios, applied day by day to a copy of a book."""
