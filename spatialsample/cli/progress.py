"""Progress on a terminal, for a step that turns out to be slow."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Timer

_PATIENCE = 1.0


def tell_host(**news: object) -> bool:
    """To the QGIS plugin, if that is what runs the command: a line of JSON behind a mark."""
    if is_hosted := "SPATIALSAMPLE_HOST" in os.environ:
        print(f"\x1e{json.dumps(news)}", file=sys.stderr, flush=True)
    return is_hosted


@contextmanager
def working(step: str, start: float = 0.0) -> Iterator[Callable[[int, int], None]]:
    """Show the step once it has taken a second. It may report how much of how many is done.

    `start` is the share of the whole command that comes before it.
    """
    if tell_host(step=step, done=start):

        def report(done: int, total: int) -> None:
            tell_host(step=step, done=start + (1 - start) * done / total)

        yield report
        return
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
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
    task, timer = bar.add_task(step, total=None), Timer(_PATIENCE, bar.start)
    timer.start()
    try:
        yield lambda done, total: bar.update(task, completed=done, total=total)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
