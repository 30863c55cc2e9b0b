"""Choosing a balance sheet: return on equity against duration gap, and placing funds over time."""
