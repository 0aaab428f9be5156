"""Multistage sampling from a frame of villages, whose fields the teams list on the spot."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.multistage.estimators import Village, whole_fields
from spatialsample.designs.multistage.villages import VillagesMethod
from spatialsample.designs.sizes import numbers, sizes
from spatialsample.errors import DesignError, EstimateError, ReturnsError, count, some
from spatialsample.estimation.linear import Estimator
from spatialsample.frame.population import Row
from spatialsample.output.drawing import Drawing, Symbol
from spatialsample.survey.ledger import ABSENT, LOST, Ledger, Rehearsal, Returns
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code

FIELDS = "fields"
_DIGITS = 6


def picked(randoms: list[float], fields: int) -> list[int]:
    """Places on a list of fields, by the rule on the sheet. They are a simple random sample.

    >>> picked([0.35, 0.35, 0.99], fields=10)
    [4, 5, 10]
    """
    places: list[int] = []
    for random in randoms[:fields]:
        place = math.ceil(round(random * (fields - len(places)), _DIGITS))
        for earlier in sorted(places):
            place += earlier <= place
        places.append(place)
    return places


class ListingMethod(VillagesMethod):
    """Each unit is one field to pick. A village with fewer fields than that has fewer units."""

    questions = {  # noqa: RUF012
        FIELDS: "List the village's fields, and enter their number on one of its rows. Then, "
        "row by row: multiply random by the fields not yet picked, round up, "
        "and count that far down the list, skipping picked ones."
    }

    @cached_property
    def frames(self) -> Mapping[Code | None, IntArray]:
        return self.population.strata(self.design.strata)

    def sums(self, column: str) -> FloatArray:
        return numbers(self.population, column, least=0)

    def sizes(self, column: str) -> FloatArray:
        return sizes(self.population, column)

    def crop_areas(self) -> tuple[str, FloatArray]:
        return "their number of villages", np.ones(len(self.population))

    def planned(self) -> int:
        return self.planned_villages() * self.design.n

    def choose(self, rng: np.random.Generator) -> Any:
        return self._with_randoms(rng, self.draw_villages(rng))

    def _with_randoms(self, rng: np.random.Generator, rows: list[int]) -> dict[Row, list[float]]:
        randoms = rng.integers(1, 10**_DIGITS, (len(rows), self.design.n), endpoint=True)
        return dict(zip(map(Row, rows), (randoms / 10**_DIGITS).tolist(), strict=True))

    def select(self, choice: Any) -> Selection:
        rows = self.population.distinct_rows(choice)
        if not isinstance(choice, Mapping):
            choice = self._with_randoms(np.random.default_rng(0), rows)
        randoms = {
            row: list(map(float, own)) for row, own in zip(rows, choice.values(), strict=True)
        }
        if not all(
            len(own) == self.design.n and 0 < min(own) <= max(own) <= 1 for own in randoms.values()
        ):
            raise DesignError("Give the ids of the villages, or n random numbers up to 1 for each.")
        villages = [
            each | {"random": randoms[each["village"]]} for each in self.checked_villages(rows)
        ]
        return self.follow(Selection([], {"villages": villages}), Ledger())

    def fault(self, values: Mapping[str, Cell]) -> str | None:
        if isinstance(fields := values.get(FIELDS, 0), int) and fields >= 0:
            return None
        return f"has {FIELDS} {fields}. Give the number of fields on the village's list."

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        if isinstance(returns, Rehearsal):
            raise ReturnsError(
                "A frame of villages has no fields to rehearse with. Record returns."
            )
        units = []
        for village, slots, fields in self._villages(selection, returns):
            if fields is None:
                units += slots
                continue
            places = (
                picked(village["random"], fields)
                if isinstance(fields, int)
                else [None] * len(slots)
            )
            for slot, place in zip(slots, places, strict=False):
                p = village["probability"] * len(places) / fields
                details = {**slot.details, "list_number": place}
                units.append(replace(slot, probability=p, weight=1 / p, details=details))
        return replace(selection, units=units)

    def _villages(
        self, selection: Selection, returns: Returns
    ) -> list[tuple[dict[str, Any], list[Unit], float | None]]:
        """Each village with its slots and its number of fields, which is None while unknown.

        Nobody can count in a village that nobody reached. It gets the number, as a float, that
        gives it the mean weight of the others of its stratum that were drawn, or that were certain.
        """
        villages = selection.facts["villages"]
        slots = [self._slots(number, village) for number, village in enumerate(villages, 1)]
        counts: list[float | None] = [_listed(own, returns) for own in slots]
        kinds = [(village["stratum"], village["probability"] < 1) for village in villages]
        expanded: dict[object, list[float]] = {}
        for village, kind, fields in zip(villages, kinds, counts, strict=True):
            if fields is not None:
                for key in (kind, village["stratum"]):
                    expanded.setdefault(key, []).append(fields / village["probability"])
        for at, village in enumerate(villages):
            others = expanded.get(kinds[at]) or expanded.get(village["stratum"], [])
            if counts[at] is None and _is_lost(slots[at], returns) and any(others):
                counts[at] = float(np.mean(others) * village["probability"])
        return list(zip(villages, slots, counts, strict=True))

    def _slots(self, number: int, village: Mapping[str, Any]) -> list[Unit]:
        row = village["village"]
        whole = Unit(
            self.population.ids[row], row, "field", cluster=number, stratum=village["stratum"]
        )
        details = {"psu_probability": village["probability"], "list_number": None}
        return [
            replace(whole.parted(part), details={"random": random, **details})
            for part, random in enumerate(village["random"], 1)
        ]

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: Mapping[str, Any]
    ) -> Estimator:
        self.check_estimator(name)
        cluster, villages, unlisted = np.array([unit.cluster for unit in selection.units]), [], []
        extent = 0.0
        for each, slots, fields in self._villages(selection, returns):
            own = np.flatnonzero(cluster == slots[0].cluster)
            empty = all(returns.status(slot) == "ineligible" for slot in slots)
            if fields is None and not (empty or _is_lost(slots, returns)):
                unlisted.append(slots[0].frame_id)
            own = own if fields else own[:0]
            villages.append(Village(fields or 0, own, own))
            extent += (fields or 0) / each["probability"]
        if unlisted:
            raise EstimateError(
                f"The number of fields is missing for {count(len(unlisted), 'village')} "
                f"({some(unlisted)}). Record it in the column {FIELDS}."
            )
        area = options.get("area")
        if name != "sukhatme":
            return replace(self.two_stage(selection, villages, whole_fields, area), portion=None)
        estimator = self.sukhatme(selection, villages, np.ones(len(cluster)), extent, area)
        return replace(
            estimator, portion=None, size=self.two_stage(selection, villages, whole_fields, None)
        )

    def drawing(self, selection: Selection, returns: Returns) -> Drawing:
        symbol = Symbol("Selected village", "disc")
        return Drawing([symbol] * len(selection.units), hint="The sheet has the random numbers.")

    def progress(self, selection: Selection, returns: Returns) -> list[str]:
        unlisted = dict.fromkeys(
            unit.frame_id
            for unit in selection.units
            if unit.weight is None and returns.status(unit) not in ABSENT
        )
        return [f"No count of {FIELDS} yet for village {some(unlisted)}."] if unlisted else []


def _is_lost(slots: list[Unit], returns: Returns) -> bool:
    return all(returns.status(slot) in LOST for slot in slots)


def _listed(slots: list[Unit], returns: Returns) -> int | None:
    """The number of fields in a village, which any of its rows may give."""
    counts = {int(given) for slot in slots if (given := returns.value(slot, FIELDS)) is not None}
    if len(counts) > 1:
        raise ReturnsError(
            f"Nothing was recorded: village {slots[0].frame_id} would have {some(sorted(counts))} "
            f"as its number of {FIELDS}. Give one number on all its rows, "
            "with --replace if need be."
        )
    fields = next(iter(counts), None)
    surplus = [] if fields is None else slots[fields:]
    if extra := [slot.tag for slot in surplus if returns.status(slot) == "observed"]:
        raise ReturnsError(
            f"Nothing was recorded: village {slots[0].frame_id} has {count(fields or 0, 'field')}, "
            f"yet {some(extra)} has values too. Correct the number, or make that row ineligible."
        )
    if fields == 0 and any(returns.status(slot) in LOST for slot in slots):
        raise ReturnsError(
            f"Nothing was recorded: village {slots[0].frame_id} is inaccessible or refused, "
            f"yet has 0 {FIELDS}. Leave the number empty if nobody could count."
        )
    return fields
