"""The initial sample: in one stage, in strata, or in two stages.

All three are drawn as two stages. With no column of PSUs, each stratum is a single PSU.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.allocation import allocate, refuse_excess
from spatialsample.designs.primary_units import PrimaryUnits
from spatialsample.designs.sizes import numbers
from spatialsample.designs.thin_strata import note_thin_strata
from spatialsample.errors import DesignError
from spatialsample.estimation.formulas.networks import Stages
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some


class InitialCounts(NamedTuple):
    """What the design draws. Each list has a number for each stratum, in the frame's order."""

    psus: list[int]
    #: In each of those PSUs. One that is too small is taken whole.
    units: list[int]


def plan_counts(design: Adaptive, psus: PrimaryUnits) -> InitialCounts:
    """Share out the initial sample. Refuse more PSUs or units than a stratum has."""

    def read_column(name: str) -> FloatArray:
        return numbers(psus.population, name, least=0)

    psu_draws = {stratum: len(members) for stratum, members in psus.strata.items()}
    if design.psus:
        available = psu_draws
        psu_draws = allocate(
            design, design.psus, psus.strata, lambda name: psus.sums(read_column(name))
        )
        refuse_excess(psu_draws, available, "PSU", option("psus"))

    stratum_rows = psus.population.strata(design.strata)
    if design.psu:
        # The allocation is of the first stage only.
        design = replace(design, allocation="fixed", allocation_by=None)
    unit_draws = allocate(design, design.n, stratum_rows, read_column)
    if not design.psu:
        available = {stratum: len(rows) for stratum, rows in stratum_rows.items()}
        refuse_excess(unit_draws, available, "unit", option("n"))
    return InitialCounts(list(psu_draws.values()), list(unit_draws.values()))


def plan_stages(design: Adaptive, psus: PrimaryUnits, counts: InitialCounts) -> Stages:
    """How many PSUs and units there are, and how many are drawn."""
    strata = len(psus.strata)
    psus_in_stratum = np.array([len(members) for members in psus.strata.values()])
    stratum_of_psu = np.repeat(np.arange(strata), psus_in_stratum)
    psu_sizes = psus.sizes(design.psu_size) if design.psu_size else np.ones(len(stratum_of_psu))
    return Stages(
        stratum=stratum_of_psu,
        units=psus.counts,
        draws=np.minimum(psus.counts, np.take(counts.units, stratum_of_psu)),
        size=psu_sizes,
        psus=psus_in_stratum,
        psu_draws=np.array(counts.psus),
        total_size=np.asarray(np.bincount(stratum_of_psu, psu_sizes), dtype=float),
    )


def draw_initial(
    rng: np.random.Generator,
    design: Adaptive,
    psus: PrimaryUnits,
    stages: Stages,
    counts: InitialCounts,
) -> IntArray:
    """Draw PSUs in each stratum, and units at random in each of those. Give the units' rows."""
    _note_thin_strata(design, psus, counts)
    rows = []
    small_psus = []
    for candidates, psu_draws, wanted in zip(
        psus.strata.values(), counts.psus, counts.units, strict=True
    ):
        drawn_psus = candidates[schemes.midzuno(rng, stages.size[candidates], psu_draws)]
        for psu in drawn_psus:
            positions = schemes.simple_random(rng, stages.units[psu], stages.draws[psu])
            rows.append(psus.rows[psu][positions])
            if stages.units[psu] < wanted:
                small_psus.append(psus.labels[psu])
    if small_psus:
        planned_units = f"{design.n} units" if isinstance(design.n, int) else "were asked for"
        note(f"PSU {some(small_psus)} has fewer than {planned_units}, and was taken whole.")
    return np.concatenate(rows)


def _note_thin_strata(design: Adaptive, psus: PrimaryUnits, counts: InitialCounts) -> None:
    """The first stage is of PSUs if only some are drawn, and else of initial units."""
    if design.psus:
        available = {stratum: len(members) for stratum, members in psus.strata.items()}
        note_thin_strata(dict(zip(available, counts.psus, strict=True)), "PSU", "psus", available)
    elif not design.psu:
        available = dict(zip(psus.strata, psus.counts.tolist(), strict=True))
        note_thin_strata(
            dict(zip(available, counts.units, strict=True)), "initial unit", "n", available
        )


def check_initial(rows: list[int], psus: PrimaryUnits, stages: Stages) -> None:
    """Refuse initial units that the plan cannot give."""
    # Each sampled PSU must have the planned number of units.
    units_in_psu = Counter(psus.of_row[rows].tolist())
    for psu, units in units_in_psu.items():
        planned = int(stages.draws[psu])
        if units != planned:
            raise DesignError(
                f"The design draws {count(planned, 'initial unit')}{_in_psu(psu, psus)}, but the "
                f"sample has {units}. List all the initial units and no others, or change "
                f"{option('n')}."
            )

    # Each stratum must have the planned number of sampled PSUs.
    psus_in_stratum = np.bincount(stages.stratum[list(units_in_psu)], minlength=len(stages.psus))
    for number, stratum in enumerate(psus.strata):
        planned = int(stages.psu_draws[number])
        sampled = psus_in_stratum[number]
        if sampled != planned:
            where = "" if stratum is None else f" of stratum {stratum}"
            raise DesignError(
                f"The design draws from {count(planned, 'PSU')}{where}, but the sample has "
                f"units in {sampled}. List all the initial units, or change {option('psus')}."
            )


def _in_psu(psu: int, psus: PrimaryUnits) -> str:
    """The words that place a PSU in a message. There are none if it is the whole frame."""
    if len(psus.labels) == 1:
        return ""
    if psus.labels[psu] is None:
        return f" in stratum {psus.stratum_of[psu]}"
    return f" in PSU {psus.labels[psu]}"
