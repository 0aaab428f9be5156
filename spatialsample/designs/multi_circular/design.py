"""The parameters of multi-circular systematic sampling."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from spatialsample.api.design import Design
from spatialsample.errors import InputError
from spatialsample.frame.limits import MOST_REPLICATES
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter, split_at_commas

if TYPE_CHECKING:
    from spatialsample.api.frame import Frame

#: Counts may be written 4,5 or 4x5 or 4×5.
_BETWEEN_COUNTS = re.compile(r" *[,x×] *")
_COUNT = re.compile(r"[1-9]\d*")


@dataclass(frozen=True, kw_only=True)
class MultiCircular(Design):
    """A systematic sample along several dimensions at once.

    Use it to cover every direction of a trend, such as east to west and small to large. The
    dimensions sort the units into a lattice of cells. In each dimension the sample steps from a
    random start, and wraps round at the end (Uthayakumaran, Multi-circular Systematic Sampling
    Design).

    Each dimension is a column of labels (row), a numeric column cut into ordered classes (area:5),
    or the map cut into bands (east:8, north:5). Every unit of a selected cell is visited.

    Parameters
    ----------
    dims
        The dimensions, as a list such as ``["east:8", "area:5"]``, or as one text with commas
        between. Classes and bands hold equal numbers of units, and are cut inside the cells of
        the dimensions before them.
    n
        How many labels, classes or bands to take in each dimension. ``[2, 3]`` takes 6 cells.
    replicates
        How many independent starts to draw. Two or more give an unbiased variance. With one, the
        standard error is approximate.
    step
        "paper" steps by a whole number of labels, which leaves a gap where `n` does not divide
        their number. "even" spreads the steps all the way round, and is usually more precise.

    Notes
    -----
    For `replay`, `selected` is the start: a label for each dimension, counted from 1, such as
    ``(5, 8)``. With several replicates, it is a list of starts.

    The estimators are "ht" (Horvitz-Thompson, the default), "trend", which allows for a linear
    trend along the dimensions, and the paper's "corrected", which is biased.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> design = ss.MultiCircular(dims=["east:10", "north:6"], n=[2, 2])
    >>> len(design.draw(frame, seed=1).units)
    20
    >>> sample = design.replay(frame, (8, 1))
    >>> sorted(set(sample.units["lattice_cell"]))
    ['(3, 1)', '(3, 4)', '(8, 1)', '(8, 4)']
    """

    dims: Sequence[str] = field(
        metadata=parameter(
            "columns",
            "The dimensions, such as row,col or east:20,north:20.",
            label="Dimensions of the lattice",
        )
    )
    n: Sequence[int] = field(
        metadata=parameter(
            "list", "Labels to take in each, such as 4,5.", label="Labels to take in each"
        )
    )
    replicates: int = field(
        default=1,
        metadata=parameter(
            "count",
            "Independent starts. Two or more give an unbiased variance.",
            most=MOST_REPLICATES,
            label="Independent starts",
        ),
    )
    step: Literal["paper", "even"] = field(
        default="paper",
        metadata=parameter(
            "text",
            "The paper's whole-number step, or even ones, which leave no gap.",
            choices=("paper", "even"),
            label="Kind of step",
        ),
    )

    traits = Traits(
        command="multi-circular",
        source=("N. Uthayakumaran, Multi-circular Systematic Sampling Design"),
        example="villages.shp --id CEN_2001 --dims east:20,north:20 --n 6,7 --step even -o survey",
        method="spatialsample.designs.multi_circular.method:CircularMethod",
        estimators=("ht", "corrected", "trend"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        counts = _BETWEEN_COUNTS.split(",".join(map(str, self.n)))
        pieces = split_at_commas(self.dims)
        are_whole_numbers = all(_COUNT.fullmatch(text) for text in counts)
        if not (are_whole_numbers and len(self.dims) <= len(counts) <= len(pieces)):
            raise counts_refusal(pieces)
        object.__setattr__(self, "n", tuple(map(int, counts)))

        # With fewer counts than pieces, a comma may be part of a name such as `pop, 2011`. Only
        # the frame can tell, so `dims` then stays as it was written.
        if len(counts) == len(pieces):
            object.__setattr__(self, "dims", pieces)

    @checks_keywords
    def variance(self, frame: Frame, variable: str) -> float:
        """The exact variance of the `ht` total, for a column that every unit has.

        It is worked out over all possible starts, so it needs no sample. Use it to choose among
        lattices before the field work.

        Parameters
        ----------
        frame
            The sampling frame.
        variable
            A numeric column of the frame that is like what you will measure.

        Returns
        -------
        float
            The variance. Its square root is the standard error of the total.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> design = ss.MultiCircular(dims=["east:10", "north:6"], n=[2, 2])
        >>> round(design.variance(frame, "census") ** 0.5)
        11713
        """
        return float(self._method_on(frame).exact_variance(variable))

    def __str__(self) -> str:
        words = (
            f"A multi-circular systematic sample of {' × '.join(map(str, self.n))} cells of "
            f"{' × '.join(self.dims)}, from {count(self.replicates, 'start')}"
        )
        if self.step == "even":
            words += ", in even steps"
        return words


def counts_refusal(dims: Sequence[str]) -> InputError:
    """The error for an `n` that does not have one count for each of these dimensions."""
    return InputError(
        f"{option('n')} needs a whole number above zero for each of the dimensions "
        f"{', '.join(dims)}, as in {option('dims', ['row', 'col'])} with {option('n', [2, 3])}."
    )
