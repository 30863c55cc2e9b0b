"""Background jobs that go wrong. The process that runs them must be able to import them."""

import os
import time


def hang(sandbox, entity):
    time.sleep(60)


def die(sandbox, entity):
    os._exit(1)


def fail(sandbox, entity):
    raise ValueError(f"no plan for {entity}")
