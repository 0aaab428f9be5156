"""Multistage sampling from a frame of fields."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.crop_cut import harvest
from spatialsample.designs.crop_cut.harvest import Harvest
from spatialsample.designs.crop_cut.placing import Placing
from spatialsample.designs.crop_cut.symbology import plot_drawing
from spatialsample.designs.multistage.belonging import (
    VILLAGE,
    VILLAGE_NAME,
    borrowed,
    with_villages,
)
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.estimators import Village, whole_fields
from spatialsample.designs.multistage.villages import VillagesMethod
from spatialsample.designs.primary_units import PrimaryUnits, outlines
from spatialsample.designs.sizes import numbers
from spatialsample.errors import DesignError
from spatialsample.estimation.estimator import Estimator
from spatialsample.frame.population import Population, Row
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger, Returns
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code


class FieldsMethod(VillagesMethod):
    def __init__(self, design: Multistage, population: Population) -> None:
        if design.psu_layer is not None and not population.has(VILLAGE):
            population = with_villages(population, design)
        super().__init__(design, population)
        self._placing, self.part_noun = None, "plot" if design.plot else "field"
        if design.plot:
            self._placing = Placing(population, design.plot, design.placement, design.plots)
            self.questions = harvest.QUESTIONS

    def _column(self, name: str) -> str:
        return borrowed(name) if self.population.has(borrowed(name)) else name

    @cached_property
    def _psus(self) -> PrimaryUnits:
        strata = self.design.strata and self._column(self.design.strata)
        if self.design.psu_layer is None:
            return PrimaryUnits.of(self.population, self.design.psu, strata)
        placed = self.population.column(VILLAGE).notna().to_numpy()
        return PrimaryUnits.of(self.population, VILLAGE, strata, placed)

    @property
    def frames(self) -> Mapping[Code | None, IntArray]:
        return self._psus.strata

    @property
    def labels(self) -> Sequence[Code | None]:
        return self._psus.labels

    def sums(self, column: str) -> FloatArray:
        return self._psus.sums(numbers(self.population, self._column(column), least=0))

    def sizes(self, column: str) -> FloatArray:
        if ("psu sizes", self._psus, column) not in (cache := self.population.cache):
            self._psus.refuse_empty(sizes := self.sums(column), column)
            cache["psu sizes", self._psus, column] = sizes
        return np.asarray(cache["psu sizes", self._psus, column])

    def column_of(self, by: str) -> str | None:
        name = (
            borrowed(self.design.strata or "")
            if by in ("stratum", self.design.strata)
            else VILLAGE
            if by == "psu"
            else ""
        )
        return name if self.population.has(name) else super().column_of(by)

    def held(self, selection: Selection, returns: Returns) -> list[float]:
        return [
            float(self._psus.counts[each["village"]]) for each in selection.design_state["villages"]
        ]

    def extents(self) -> FloatArray:
        return (self._psus.of_row >= 0).astype(float)

    def crop_areas(self) -> tuple[str, FloatArray]:
        if not self.population.has_polygons or self.population.unplaced.any():
            return "their number of fields", self._psus.counts.astype(float)
        shapes, scale = self.population.table.geometry, self.population.plane_scale
        # EPSG:6933 keeps areas anywhere on the earth.
        areas = shapely.area((shapes if scale else shapes.to_crs(6933)).array) * (scale or 1) ** 2
        return "the area of their fields", self._psus.sums(areas / 10_000)

    def planned(self) -> int:
        fields = float(np.minimum(self._psus.counts, self.design.n).mean())
        return round(self.planned_villages() * fields) * self.design.plots

    def choose(self, rng: np.random.Generator) -> Any:
        psus, n, rows = self._psus, self.design.n, []
        villages = self.draw_villages(rng)
        for own in (psus.rows[village] for village in villages):
            rows += own[schemes.simple_random(rng, len(own), min(n, len(own)))].tolist()
        if small := [psus.labels[village] for village in villages if psus.counts[village] < n]:
            note(f"Every field was taken in village {some(small)}, which has fewer than {n}.")
        return self._placing.choose(rng, rows) if self._placing else list(map(Row, rows))

    def select(self, choice: Any) -> Selection:
        rows = self.population.distinct_rows(choice)
        fields, facts = self._fields(rows)
        if self._placing is None:
            return self.follow(Selection(fields, facts), Ledger())
        if not isinstance(choice, Mapping):
            note("The plots were placed anew. To replay them too, give {field id: (r, s)}.")
            choice = self._placing.choose(np.random.default_rng(0), rows)
        offsets = dict(zip(rows, choice.values(), strict=True))
        units, plots = self._placing.units(fields, [offsets[field.row] for field in fields])
        return self.follow(Selection(units, facts | {"plots": plots}), Ledger())

    def _fields(self, rows: list[int]) -> tuple[list[Unit], dict[str, Any]]:
        psus, ids, fields = self._psus, self.population.ids, []
        members: dict[int, list[int]] = {}
        for row in rows:
            members.setdefault(int(psus.of_row[row]), []).append(row)
        if -1 in members:
            raise DesignError(
                f"Field {some(ids[row] for row in members[-1])} is in no village, so the design "
                "cannot draw it. Check the sample and psu_layer=."
            )
        villages = self.checked_villages(list(members))
        names = self.population.column(VILLAGE_NAME) if self.population.has(VILLAGE_NAME) else None
        for number, village in enumerate(villages, 1):
            at = village["village"]
            held, own = int(psus.counts[at]), members[at]
            if len(own) != (wanted := min(self.design.n, held)):
                raise DesignError(
                    f"The design draws {count(wanted, 'field')} in village {psus.labels[at]}, but "
                    f"the sample has {len(own)}. List them all, or change n=."
                )
            p, details = village["probability"] * wanted / held, {"psu": psus.labels[at]}
            if names is not None:
                details["psu_name"] = names.iloc[own[:1]].fillna("").iloc[0] or None
            fields += [
                Unit(ids[row], row, "field", p, 1 / p, number, village["stratum"], details=details)
                for row in own
            ]
        return fields, {"villages": villages}

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        if self._placing:
            selection = replace(
                selection, units=Harvest(self._placing, selection, returns).weighted()
            )
        elif self.design.reserves:
            selection = replace(
                selection, units=[self._as_planned(unit, selection) for unit in selection.units]
            )
        return self.with_reserves(selection, returns)

    def _as_planned(self, unit: Unit, selection: Selection) -> Unit:
        village = selection.design_state["villages"][(unit.cluster or 0) - 1]
        p = village["probability"] * min(
            self.design.n / float(self._psus.counts[village["village"]]), 1
        )
        return replace(unit, probability=p, weight=1 / p)

    def fault(self, values: Mapping[str, Cell]) -> str | None:
        return harvest.fault(values) if self._placing else None

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        self.check_estimator(name)
        cuts = self._placing and Harvest(self._placing, selection, returns)
        cluster, plots = np.array([unit.cluster for unit in selection.units]), self.design.plots
        villages = []
        for number, each in enumerate(selection.design_state["villages"], 1):
            units, held = np.flatnonzero(cluster == number), int(self._psus.counts[each["village"]])
            villages.append(Village(held, units[::plots] // plots, units))
        if name == "sukhatme":
            per = cuts.hectares() if cuts else np.ones(len(cluster))
            extent = float((self.crop_areas()[1] if cuts else self._psus.counts).sum())
            estimator = self.sukhatme(selection, returns, villages, per, extent, options.area)
        else:
            by_field = cuts.by_field() if cuts else whole_fields
            estimator = self.two_stage(selection, returns, villages, by_field, options.area)
        if strays := int((self._psus.of_row < 0).sum()):
            said = f"These figures leave out {count(strays, 'field')} in no village."
            estimator = estimator.noting(said)
        rule = name if name in ("aggarwal", "ht") else "plain"
        return cuts.on_plots(estimator, rule) if cuts else estimator

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        units = selection.units
        groups = [self._psus.rows[each["village"]] for each in selection.design_state["villages"]]
        hulls = outlines(self.population, groups, hull=True)
        villages = Overlay(
            "Fields of a selected village", hulls, "dashed", clusters=range(1, len(groups) + 1)
        )
        if self._placing is None:
            hint = "Numbers and colours tell the villages apart."
            return self.spare_marked(
                Symbology([Symbol("Selected field", "ring")] * len(units), [villages], hint), units
            )
        drawing = self.spare_marked(plot_drawing(units, self._placing), units)
        return replace(drawing, overlays=[replace(villages, clusters=None), *drawing.overlays])
