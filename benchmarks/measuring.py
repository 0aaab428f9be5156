"""Measuring time and peak memory. Each run has a process of its own."""

import gc
import json
import os
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

#: A figure is the median of so many runs, unless its part says otherwise.
RUNS = 3

Command = Sequence[object]


@dataclass(frozen=True)
class Cost:
    seconds: float
    #: The peak of the whole process.
    megabytes: float
    #: Only of a whole process. Other work on the machine disturbs it less than `seconds`.
    cpu_seconds: float | None = None

    def __str__(self) -> str:
        time_taken = f"{self.seconds:.3g} s"
        if self.cpu_seconds is not None:
            time_taken += f" (CPU {self.cpu_seconds:.3g} s)"
        return f"{time_taken}, {self.megabytes:,.0f} MB"

    def ratios_to(self, baseline: "Cost") -> str:
        ratios = [f"{self.seconds / baseline.seconds:.3g} in time"]
        if self.cpu_seconds is not None and baseline.cpu_seconds is not None:
            ratios.append(f"{self.cpu_seconds / baseline.cpu_seconds:.3g} in CPU time")
        ratios.append(f"{self.megabytes / baseline.megabytes:.2g} in memory")
        return ", ".join(ratios)


class Timed(NamedTuple):
    """What a function of `cases` gives."""

    seconds: float
    #: Anything that JSON can hold, such as the number of units drawn.
    result: Any


class Measured(NamedTuple):
    cost: Cost
    #: What a command printed, or the result of a case.
    result: Any


def timed(work: Callable[[], object]) -> Timed:
    """Time some work in this process."""
    # Otherwise the garbage of setting up may be collected on this work's time.
    gc.collect()
    start = time.perf_counter()
    result = work()
    return Timed(time.perf_counter() - start, result)


def run_command(command: Command) -> Measured:
    """Time a whole process, with its start-up."""
    words = [str(word) for word in command]
    start = time.perf_counter()
    child = subprocess.Popen(words, stdout=subprocess.PIPE, text=True)
    printed = child.stdout.read()
    # Unlike `child.wait`, this gives the peak memory of that one process, in kilobytes.
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"Failed: {words}")
    cost = Cost(seconds, usage.ru_maxrss / 1024, cpu_seconds=usage.ru_utime + usage.ru_stime)
    return Measured(cost, printed)


def run_case(name: str, *arguments: object, runs: int = RUNS) -> Measured:
    """Run a function of `cases`. The time is the one that it reports, without its setting up."""
    command = [sys.executable, "-m", "benchmarks.cases", name, json.dumps(arguments)]
    costs = []
    for _ in range(runs):
        process = run_command(command)
        work = Timed(*json.loads(process.result))
        costs.append(Cost(work.seconds, process.cost.megabytes))
    return Measured(_median(costs), work.result)


def run_in_turns(
    commands_of_run: Callable[[int], Mapping[str, Command]], runs: int = RUNS
) -> dict[str, Cost]:
    """The median cost of each command, by its name.

    Each run goes through all the commands, so that a slow spell of the machine meets all alike.
    """
    costs = defaultdict(list)
    for run in range(runs):
        for name, command in commands_of_run(run).items():
            costs[name].append(run_command(command).cost)
    return {name: _median(costs[name]) for name in costs}


def _median(costs: Sequence[Cost]) -> Cost:
    seconds = statistics.median(cost.seconds for cost in costs)
    megabytes = statistics.median(cost.megabytes for cost in costs)
    cpu_times = [cost.cpu_seconds for cost in costs if cost.cpu_seconds is not None]
    return Cost(seconds, megabytes, statistics.median(cpu_times) if cpu_times else None)
