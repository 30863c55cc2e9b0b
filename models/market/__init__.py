"""The latest prices, exchange rates and yields."""
