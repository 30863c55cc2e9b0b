"""Alert rules and what people look at."""
