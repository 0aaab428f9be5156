"""Time and peak memory, each run in a process of its own."""

import gc
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

RUNS = 3


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:,.0f} MB"

    def over(self, other: "Cost") -> str:
        time, memory = self.seconds / other.seconds, self.megabytes / other.megabytes
        return f"{time:.3g} in time, {memory:.2g} in memory"


def process(*command: object) -> tuple[Cost, str]:
    """A whole process, and what it printed."""
    start = time.perf_counter()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    printed = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"Failed: {command}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1024), printed


def median(costs: list[Cost]) -> Cost:
    return Cost(
        *(
            statistics.median(getattr(cost, name) for cost in costs)
            for name in ("seconds", "megabytes")
        )
    )


def case(name: str, *arguments: object, runs: int = RUNS) -> tuple[Cost, object]:
    """A function of `cases`: the time that it reports, the peak of its process, and its result."""
    costs = []
    for _ in range(runs):
        cost, printed = process(
            sys.executable, "-m", "benchmarks.cases", name, json.dumps(arguments)
        )
        seconds, result = json.loads(printed)
        costs.append(Cost(seconds, cost.megabytes))
    return median(costs), result


def timed(work: Callable[[], object]) -> tuple[float, object]:
    # Otherwise the garbage of setting up may be collected on this work's time.
    gc.collect()
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result
