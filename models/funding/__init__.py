"""The cheapest funding that cures a breach."""
