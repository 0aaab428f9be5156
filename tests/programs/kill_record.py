"""Kill ``record`` at evenly spread moments of its work on the folder, each in a copy of it.

Arguments: the file to record (default: the folder's own sheet), and the number of kills.
Run as a program: it forks, which is not safe in a test runner that has threads.
"""

import os
import shutil
import signal
import sys
from importlib import import_module
from pathlib import Path

from spatialsample.cli.app import main

#: The functions that change the folder.
WRITING = ("_update", "spare_sheet", "commit", "_stage", "_put_in_place")


def record(copy, last_line):
    """In a child, record and die at that line of the folder's code. Give its exit status."""
    shutil.copytree("survey", copy)
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    lines = 0

    def trace(frame, event, argument):
        nonlocal lines
        lines += event == "line"
        if lines == last_line:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace if frame.f_code.co_name in WRITING else None

    sys.settrace(trace)
    try:
        main(["record", copy, sys.argv[1] if sys.argv[1:] else f"{copy}/sheet.xlsx"])
    finally:
        Path("lines").write_text(str(lines))
        os._exit(0)


if __name__ == "__main__":
    # Loaded once here, and not again by each child.
    for module in ("designs.loading", "store.saving", "designs.ordered_cluster.method"):
        import_module(f"spatialsample.{module}")
    record("whole", -1)
    lines = int(Path("lines").read_text())
    assert lines > 50
    kills = int(sys.argv[2]) if sys.argv[2:] else 50
    for moment in range(kills):
        last_line = 1 + moment * (lines - 1) // (kills - 1)
        assert record(f"killed-{moment}", last_line) == -signal.SIGKILL
