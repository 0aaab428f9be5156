"""Showing the progress of a step: as a bar on a terminal, or in QGIS's dialog."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Timer

from spatialsample.cli import host

#: Takes how many items are done, and how many there are in all.
ProgressCallback = Callable[[int, int], None]

#: A step that ends sooner than this shows no bar.
_SECONDS_BEFORE_BAR = 1.0


@contextmanager
def showing_progress(step: str, start: float = 0.0) -> Iterator[ProgressCallback]:
    """Show that a step is under way. A step that can count its work calls the yielded function.

    `start` is the share of the whole command that comes before this step. Only QGIS uses it,
    since it has one bar for the whole command. A pipe or a file is shown nothing.
    """
    if host.is_hosted():

        def send_to_host(done: int, total: int) -> None:
            host.send_progress(step, start + (1 - start) * done / total)

        host.send_progress(step, start)
        yield send_to_host
    elif sys.stderr.isatty():
        with _terminal_bar(step) as move_bar:
            yield move_bar
    else:
        yield _ignore_progress


def _ignore_progress(done: int, total: int) -> None:
    pass


@contextmanager
def _terminal_bar(step: str) -> Iterator[ProgressCallback]:
    """A bar that appears only if the step is slow, and is wiped when the step ends."""
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(step, total=None)

    def move_bar(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)

    timer = Timer(_SECONDS_BEFORE_BAR, bar.start)
    timer.start()
    try:
        yield move_bar
    finally:
        timer.cancel()
        # The timer's thread may be starting the bar at this very moment.
        timer.join()
        if bar.live.is_started:
            bar.stop()
