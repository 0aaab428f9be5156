"""The variance that comes from adding units by size, when their number is left to chance."""

from collections.abc import Sequence
from dataclasses import replace

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Breakdown, Estimator, Total

_NOTE = (
    "The standard error is approximate: units were added by size, and it is that of one draw of "
    "them all, with an allowance for their number."
)


def added_by_size(estimator: Estimator, excess: Sequence[int]) -> Estimator:
    """Allow for a sample that chance has made larger or smaller than its weights suppose.

    `excess` has each stratum's clusters less their planned number. The design's formula is for a
    fixed number. Each cluster too many or too few moves the total by about the mean weighted total
    z̄ of the clusters, so the stratum gains the variance (excess · z̄)².
    """
    layout = estimator.layout

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        fixed_size = estimator.breakdown(y, inside)

        def add_variance(stratum: int, total: Total) -> Total:
            clusters = layout.clusters[stratum]
            drawn = clusters[layout.probability[clusters] < 1]
            if not len(drawn):
                return total
            miscount = excess[stratum] * float(fixed_size.z[drawn].mean())
            return total.with_more_variance(miscount**2)

        return fixed_size.changed(add_variance)

    return replace(estimator, breakdown=breakdown).noting(_NOTE)
