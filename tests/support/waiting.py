"""Waiting on other processes without fixed sleeps."""

import time


def wait_for(condition, what="the condition", timeout_s=90, interval_s=0.1):
    """Return the first true value of `condition()`. The deadline is generous: CI machines are busy."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up after {timeout_s} s waiting for {what}")
        time.sleep(interval_s)
    return value
