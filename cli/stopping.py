"""Ctrl-C as a request, so that a command stops its servers in order instead of in mid-step."""

import signal
from typing import Self


class StopRequest:
    """Inside the block, SIGINT, SIGTERM and SIGHUP only set `made`."""

    def __init__(self) -> None:
        self.made = False

    def __enter__(self) -> Self:
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
            numbers.append(signal.SIGHUP)
        self._previous = {number: signal.signal(number, self._make) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _make(self, *_: object) -> None:
        self.made = True
