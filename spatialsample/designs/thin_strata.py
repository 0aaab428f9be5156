"""Saying at the draw, while it can still be mended, that strata are too thinly sampled."""

from collections.abc import Mapping

from spatialsample.estimation.inference.cautions import FEW_CLUSTERS
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import plural, some
from spatialsample.tables.codes import Code


def note_thin_strata(
    draws: Mapping[Code | None, int],
    noun: str,
    keyword: str,
    available: Mapping[Code | None, int] | None = None,
) -> None:
    """Name the strata in which the first stage `draws` too few for figures of their own.

    `keyword` is the option that sets the draws. A stratum that gives all that is `available` in
    it cannot give more, and is not named.
    """
    if len(draws) < 2:
        return
    thin = []
    for stratum, drawn in draws.items():
        is_taken_whole = available is not None and drawn >= available[stratum]
        if drawn < FEW_CLUSTERS and not is_taken_whole:
            thin.append(stratum)
    if not thin:
        return
    if len(thin) == len(draws):
        where = "every stratum"
    elif len(thin) == 1:
        where = f"stratum {thin[0]}"
    else:
        where = f"the strata {some(thin, 12)}"
    note(
        f"Fewer than {FEW_CLUSTERS} {plural(noun)} are drawn in {where}. That serves for overall "
        f"figures, but a stratum's own will be rough. If you need those, raise {option(keyword)} "
        "or join strata now."
    )
