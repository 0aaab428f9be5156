"""The report of a run of many trials."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import get_args

from tests.engine.trial import EXPORT, Outcome, Result

#: Refusals and differences with a note must together be under this share of the downloads.
MOST_REFUSED = 0.1
#: How many of a message's plain words tell its cause.
CAUSE_WORDS = 7
SEEDS_SHOWN = 6


def refused_share(results: list[Result]) -> float:
    downloads = [result for result in results if result.kind != EXPORT or result.outcome != "same"]
    return sum(result.outcome in ("refused", "noted") for result in downloads) / len(downloads)


def passes(results: list[Result]) -> bool:
    has_faults = any(result.outcome in ("silent", "crashed") for result in results)
    return not has_faults and refused_share(results) < MOST_REFUSED


def summary(results: list[Result]) -> str:
    lines = _counts(results)
    lines.append(f"\nRefused, or recorded otherwise with a note: {refused_share(results):.1%}")
    sections = {
        "refused": ("Refusals", _cause),
        "noted": ("Differences with a note", _cause),
        "silent": ("Silent differences", lambda result: result.differences[0].kind),
        "crashed": ("Crashes", _cause),
    }
    for outcome, (title, cause_of) in sections.items():
        chosen = [result for result in results if result.outcome == outcome]
        lines.append(f"\n{title}: {len(chosen)}")
        lines += _by_cause(chosen, cause_of)
    return "\n".join(lines)


def describe(result: Result, most_differences: int = 1) -> str:
    lines = [f"seed {result.seed}, {result.kind}: {result.outcome}. {result.file}"]
    if result.message:
        lines.append(" ".join(result.message.split())[:400])
    for difference in result.differences[:most_differences]:
        lines.append(f"{difference.kind}: {difference.details}")
    return "\n        ".join(lines)


def _counts(results: list[Result]) -> list[str]:
    outcomes = get_args(Outcome)
    counts = Counter((result.kind, result.outcome) for result in results)
    lines = [" " * 26 + "".join(f"{outcome:>9}" for outcome in outcomes)]
    for kind in sorted({result.kind for result in results}):
        lines.append(f"{kind:26}" + "".join(f"{counts[kind, outcome]:9}" for outcome in outcomes))
    return lines


def _cause(result: Result) -> str:
    """The last plain words of a message, which are its remedy, and so are alike for one cause."""
    words = re.findall(r"(?<!\S)[A-Za-z][a-z]*(?=[.,:;]?(?:\s|$))", result.message)
    return "... " + " ".join(words[-CAUSE_WORDS:])


def _by_cause(results: Iterable[Result], cause_of: Callable[[Result], str]) -> list[str]:
    groups = defaultdict(list)
    for result in results:
        groups[cause_of(result)].append(result)

    lines = []
    for cause, group in sorted(groups.items(), key=lambda entry: -len(entry[1])):
        lines.append(f"{len(group):6}  {cause}")
        seeds_by_kind = defaultdict(dict)
        for result in group:
            seeds_by_kind[result.kind][str(result.seed)] = None
        for kind, seeds in sorted(seeds_by_kind.items()):
            lines.append(f"        {kind}: seeds {' '.join(list(seeds)[:SEEDS_SHOWN])}")
        lines.append(f"        e.g. {describe(group[0])}")
    return lines
