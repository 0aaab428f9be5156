"""The initial sample: in one stage, in strata, or in two stages.

All three are drawn as two stages. With no column of PSUs, each stratum is a single PSU.
"""

from collections import Counter

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.designs import schemes
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.allocation import refuse_excess
from spatialsample.designs.primary_units import PrimaryUnits
from spatialsample.designs.thin_strata import note_thin_strata
from spatialsample.errors import DesignError
from spatialsample.estimation.formulas.networks import Stages
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some


def plan_stages(design: Adaptive, psus: PrimaryUnits) -> Stages:
    """How many PSUs and units there are, and how many are drawn. Refuse to draw too many."""
    _refuse_too_many(design, psus)
    strata = len(psus.strata)
    psus_in_stratum = np.array([len(members) for members in psus.strata.values()])
    stratum_of_psu = np.repeat(np.arange(strata), psus_in_stratum)
    psu_sizes = psus.sizes(design.psu_size) if design.psu_size else np.ones(len(stratum_of_psu))
    psu_draws = np.full(strata, design.psus) if design.psus else psus_in_stratum
    return Stages(
        stratum=stratum_of_psu,
        units=psus.counts,
        draws=np.minimum(psus.counts, design.n),
        size=psu_sizes,
        psus=psus_in_stratum,
        psu_draws=psu_draws,
        total_size=np.asarray(np.bincount(stratum_of_psu, psu_sizes), dtype=float),
    )


def _refuse_too_many(design: Adaptive, psus: PrimaryUnits) -> None:
    """Refuse more PSUs or units than a stratum has. A PSU that is too small is taken whole."""
    if design.psus:
        available = {stratum: len(members) for stratum, members in psus.strata.items()}
        refuse_excess(dict.fromkeys(available, design.psus), available, "PSU", option("psus"))
    if not design.psu:
        available = dict(zip(psus.strata, psus.counts.tolist(), strict=True))
        refuse_excess(dict.fromkeys(available, design.n), available, "unit", option("n"))


def draw_initial(
    rng: np.random.Generator, design: Adaptive, psus: PrimaryUnits, stages: Stages
) -> IntArray:
    """Draw PSUs in each stratum, and units at random in each of those. Give the units' rows."""
    _note_thin_strata(design, psus)
    rows = []
    small_psus = []
    for candidates, psu_draws in zip(psus.strata.values(), stages.psu_draws, strict=True):
        drawn_psus = candidates[schemes.midzuno(rng, stages.size[candidates], psu_draws)]
        for psu in drawn_psus:
            positions = schemes.simple_random(rng, stages.units[psu], stages.draws[psu])
            rows.append(psus.rows[psu][positions])
            if stages.units[psu] < design.n:
                small_psus.append(psus.labels[psu])
    if small_psus:
        note(f"PSU {some(small_psus)} has fewer than {design.n} units, and was taken whole.")
    return np.concatenate(rows)


def _note_thin_strata(design: Adaptive, psus: PrimaryUnits) -> None:
    """The first stage is of PSUs if only some are drawn, and else of initial units."""
    if design.psus:
        available = {stratum: len(members) for stratum, members in psus.strata.items()}
        note_thin_strata(dict.fromkeys(available, design.psus), "PSU", "psus", available)
    elif not design.psu:
        available = dict(zip(psus.strata, psus.counts.tolist(), strict=True))
        note_thin_strata(dict.fromkeys(available, design.n), "initial unit", "n", available)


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
