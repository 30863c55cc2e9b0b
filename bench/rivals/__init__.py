"""The programs that the worker is measured against. Each prints `timed WALL_S CPU_S` when it is done."""
