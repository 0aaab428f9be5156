"""The result of one variable in a sentence or two, for the top of a report."""

from collections.abc import Sequence

from spatialsample.messages.phrases import plural
from spatialsample.messages.tables import ABSENT
from spatialsample.reporting import change_text, text
from spatialsample.reporting.rounding import rounded, rounded_column
from spatialsample.reporting.text import Which
from spatialsample.results.figures import EstimateFigures

_PLURALS_WITHOUT_S = frozenset(
    ("cattle", "children", "fish", "livestock", "men", "people", "poultry", "sheep", "women")
)
#: As in "loss", "census" and "analysis".
_ENDINGS_OF_SINGULARS = ("ss", "us", "is")


def in_words(estimates: Sequence[EstimateFigures]) -> str:
    """For one estimate, or for each answer or quantile of a variable."""
    known = [estimate for estimate in estimates if estimate.mean is not None]
    if not known:
        return ""
    if known[0].quantile is not None:
        return " ".join(f"{_opening(one)} is {_about(one, 'mean')}." for one in known)
    if len(estimates) > 1:
        largest = max(estimate.mean or 0 for estimate in known)
        commonest = [estimate for estimate in known if estimate.mean == largest]
        return " ".join(map(_share, commonest))
    [estimate] = known
    return _share(estimate) if estimate.is_share else _number(estimate)


def _number(estimate: EstimateFigures) -> str:
    noun = estimate.per or estimate.unit
    mean = _about(estimate, "mean", f" per {noun}")
    total = _about(estimate, "total")
    if estimate.per or estimate.of:
        # The sum of people's ages is of no interest.
        return f"{_opening(estimate)}: {mean}.{_change(estimate, 'mean')}"
    if _names_things(estimate.variable) and not estimate.where:
        opening = f"There are {_about(estimate, 'total', f' {estimate.variable}')}."
    else:
        opening = f"{_opening(estimate)}: in all, {total}."
    return f"{opening}{_change(estimate, 'total')} The mean is {mean}."


def _share(estimate: EstimateFigures) -> str:
    counted = plural(estimate.per or estimate.unit)
    share = _about(estimate, "mean", f" of {counted}")
    number = _about(estimate, "total", f" {counted}")
    return f"{_opening(estimate)}: {share}.{_change(estimate, 'mean')} That makes {number}."


def _change(estimate: EstimateFigures, which: Which) -> str:
    change = estimate.change
    if change is None or getattr(change, which) is None:
        return ""
    written = change_text.written_change(change, which, rounded_column)
    figure = written.value + _interval(change, written.interval)
    if change_text.may_be_no_change(change, which):
        return f" There is no clear change since the earlier round: {figure}."
    direction = "rise" if getattr(change, which) > 0 else "fall"
    relative = change_text.relative_change(estimate, which)
    is_in_points = estimate.is_share and which == "mean"
    size = "" if relative is None or is_in_points else f" of {abs(relative):.1%}"
    return f" That is a {direction}{size} since the earlier round: {figure}."


def _about(estimate: EstimateFigures, which: Which, of_what: str = "") -> str:
    """Such as "about 107,000 cattle (95% interval 99,600 to 114,800)"."""
    written = rounded(estimate, which)
    hedge = "" if written.interval == text.EXACT else "about "
    return f"{hedge}{written.value}{of_what}{_interval(estimate, written.interval)}"


def _interval(estimate: EstimateFigures, ends: str) -> str:
    if ends == text.EXACT:
        return ""
    if ends == ABSENT:
        return " (its precision is not known)"
    return f" ({text.interval_heading(estimate)} {ends})"


def _opening(estimate: EstimateFigures) -> str:
    return text.capitalised(text.subject(estimate, estimate.label)).rstrip(":.")


def _names_things(name: str) -> bool:
    """Whether "There are 100" can go before it.

    >>> [_names_things(name) for name in ("cattle", "wells", "income", "census", "q12_cows")]
    [True, True, False, False, False]
    """
    word = name.lower()
    is_regular = word.endswith("s") and not word.endswith(_ENDINGS_OF_SINGULARS)
    return word.isalpha() and (is_regular or word in _PLURALS_WITHOUT_S)
