"""The initial sample: in one stage, in strata, or in two stages."""

from collections import Counter

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.designs import schemes
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.allocation import refuse_excess
from spatialsample.designs.primary_units import PrimaryUnits
from spatialsample.errors import DesignError
from spatialsample.estimation.formulas.networks import Stages
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some


def stages_of(design: Adaptive, psus: PrimaryUnits) -> Stages:
    """The plan of the draw, once it is known to fit the frame."""
    held = {stratum: len(own) for stratum, own in psus.strata.items()}
    if design.psus:
        refuse_excess(dict.fromkeys(held, design.psus), held, "PSU", "--psus")
    if not design.psu:
        units = dict(zip(held, psus.counts.tolist(), strict=True))
        refuse_excess(dict.fromkeys(held, design.n), units, "unit", "--n")
    counts = np.array([*held.values()])
    stratum = np.repeat(np.arange(len(held)), counts)
    size = psus.sizes(design.psu_size) if design.psu_size else np.ones(len(stratum))
    return Stages(
        stratum=stratum,
        units=psus.counts,
        draws=np.minimum(psus.counts, design.n),
        size=size,
        psus=counts,
        psu_draws=np.full(len(held), design.psus) if design.psus else counts,
        total_size=np.asarray(np.bincount(stratum, size), dtype=float),
    )


def draw_initial(
    rng: np.random.Generator, design: Adaptive, psus: PrimaryUnits, stages: Stages
) -> IntArray:
    rows, whole = [], []
    for own, draws in zip(psus.strata.values(), stages.psu_draws, strict=True):
        for psu in own[schemes.midzuno(rng, stages.size[own], draws)]:
            rows.append(
                psus.rows[psu][schemes.simple_random(rng, stages.units[psu], stages.draws[psu])]
            )
            whole += [psus.labels[psu]] * int(stages.units[psu] < design.n)
    if whole:
        note(f"PSU {some(whole)} has fewer than {design.n} units, and was taken whole.")
    return np.concatenate(rows)


def check_initial(rows: list[int], psus: PrimaryUnits, stages: Stages) -> None:
    """Refuse initial units that the plan cannot give."""
    taken = Counter(psus.of_row[rows].tolist())
    drawn = np.bincount(stages.stratum[[*taken]], minlength=len(stages.psus))
    for psu, number in taken.items():
        if number != stages.draws[psu]:
            label, stratum = psus.labels[psu], psus.stratum_of[psu]
            place = f"PSU {label}" if label is not None else f"stratum {stratum}"
            raise DesignError(
                f"The design draws {count(int(stages.draws[psu]), 'initial unit')}"
                f"{'' if len(psus.labels) == 1 else ' in ' + place}, but the sample has {number}. "
                "List all the initial units and no others, or change n=."
            )
    for stratum, number, planned in zip(psus.strata, drawn, stages.psu_draws, strict=True):
        if number != planned:
            place = "" if stratum is None else f" of stratum {stratum}"
            raise DesignError(
                f"The design draws from {count(int(planned), 'PSU')}{place}, but the sample has "
                f"units in {number}. List all the initial units, or change psus=."
            )
