"""Times a rival from within."""

import sys
import time


class Stopwatch:
    """Takes the command line: broker, topic, records to warm up on, records to time, scratch folder."""

    def __init__(self) -> None:
        self.broker, self.topic, warm_up, timed, self.scratch = sys.argv[1:6]
        self._warm_up, self._timed = int(warm_up), int(timed)
        self._seen = 0
        self._start: tuple[int, float, float] | None = None

    def count(self, records: int) -> None:
        """Print the times once enough have been seen."""
        self._seen += records
        if self._start is None:
            if self._seen >= self._warm_up:
                self._start = self._seen, time.monotonic(), time.process_time()
        elif self._seen >= self._warm_up + self._timed:
            seen, wall_s, cpu_s = self._start
            scale = self._timed / (self._seen - seen)  # a batch overshoots both marks
            print("timed", (time.monotonic() - wall_s) * scale, (time.process_time() - cpu_s) * scale)
            sys.stdout.flush()
            self._timed = sys.maxsize
