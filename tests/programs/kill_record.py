"""Kill ``record`` at evenly spread moments of its work on the folder, each in a copy of it.

Run as a program: it forks, which is not safe in a test runner that has threads.
"""

import os
import shutil
import signal
import sys
from importlib import import_module

from spatialsample.cli.app import main


def record(copy, last_line):
    """In a child, record and die at that line of the folder's code. The lines that it ran."""
    shutil.copytree("survey", copy)
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    lines = 0

    def trace(frame, event, argument):
        nonlocal lines
        lines += event == "line"
        if lines == last_line:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace if frame.f_code.co_name in ("update", "spare_sheet", "commit") else None

    sys.settrace(trace)
    try:
        main(["record", copy, f"{copy}/sheet.xlsx"])
    finally:
        os._exit(lines)


if __name__ == "__main__":
    # Loaded once here, and not again by each child.
    for module in ("designs.loading", "store.saving", "designs.ordered_cluster.method"):
        import_module(f"spatialsample.{module}")
    lines = record("whole", -1)
    assert lines > 50
    for moment in range(50):
        assert record(f"killed-{moment}", 1 + moment * (lines - 1) // 49) == -signal.SIGKILL
