"""A progress bar on standard error, for input long enough to need one."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TaskProgressColumn, TimeRemainingColumn

_LONG_BYTES = 1 << 20


@contextmanager
def reading_progress(verb: str, files: Sequence[str]) -> Iterator[Callable[[int], None] | None]:
    """Yields what to call with each count of bytes read, or None when standard error is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    sized = all(Path(file).is_file() for file in files)
    bar = Progress(
        verb,
        BarColumn(),
        TaskProgressColumn(),
        DownloadColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    task = bar.add_task(verb, total=sum(Path(file).stat().st_size for file in files) if sized else None)

    def advance(count: int) -> None:
        bar.advance(task, count)
        if bar.tasks[0].completed > _LONG_BYTES and not bar.live.is_started:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
