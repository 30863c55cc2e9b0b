"""Events, the book, rulebooks and all the mathematics. No I/O, clock or `await`."""
