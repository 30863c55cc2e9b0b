"""One file a section, each with a `run(rig)` that yields rows. Its name is its argument to `make bench`."""
