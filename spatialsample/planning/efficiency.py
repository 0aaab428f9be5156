"""`efficiency`: how efficient a two-stage design was, and how to spend the next season's effort.

Numbers in brackets are Sukhatme's equations. `variance_model` gives the source, and its terms.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np

from spatialsample.api.sample import Sample
from spatialsample.designs.loading import load
from spatialsample.errors import InputError
from spatialsample.estimation.planning.nested import MeanSquares
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.options import option
from spatialsample.planning.efficiency_result import Efficiency, Rows
from spatialsample.planning.variance_model import CostedPlan, VarianceModel
from spatialsample.planning.yield_tables import TableSource, yields_from_table
from spatialsample.planning.yields import yields_from_sample
from spatialsample.survey.parameters import Parameter

_COUNT = Parameter("count", "")
_NUMBER = Parameter("number", "")

#: The plans that the tables show, besides the user's own.
_FIELDS_FOR_GAINS = (1, 2, 3)
_FIELDS_FOR_CURVES = (1, 2, 4, 8)
_UNITS_TO_COMPARE = (2, 5, 10, 20, 40)
_POINTS_ON_CURVE = 25


@checks_keywords
def efficiency(
    source: Sample | TableSource,
    variable: str = "yield",
    *,
    stratum: str = "stratum",
    village: str = "village",
    sizes: TableSource | None = None,
    stratum_size: str = "villages",
    area: str | None = None,
    villages: int | None = None,
    fields: int | None = None,
    village_cost: float | None = None,
    field_cost: float | None = None,
    target_se: float | None = None,
) -> Efficiency:
    """Analyse a survey of villages and fields, and plan the next one.

    It splits the variation in yield into that between strata, between villages and between fields.
    From those it works out what the strata gained, and how precise other numbers of villages and
    fields would be. The method is Sukhatme's.

    Parameters
    ----------
    source
        A finished `Multistage` sample, or its folder. Or else a table with one row for each sampled
        field, as a DataFrame or a path.
    variable
        The recorded variable, or the table's column, that has the yields.
    stratum
        For a table: its column of strata.
    village
        For a table: its column of villages.
    sizes
        For a table: a second one with a row for each stratum, which has the columns `stratum`,
        `stratum_size` and `area`. With none, those are columns of the first table.
    stratum_size
        For a table: the column with the number of villages in the whole stratum, sampled or not.
    area
        The column of crop area, by which the strata are weighted: of the stratum in a table, or of
        each unit in a sample's frame. For a table the default is the column "area" of `sizes`, if
        there is one, and otherwise the number of villages.
    villages
        Work out the gains for this many villages in all. The default is as in this survey.
    fields
        Work out the gains for this many fields in each village. The default is as in this survey.
    village_cost
        The cost of going to a village.
    field_cost
        The cost of one field there.
    target_se
        The standard error of the mean that the next survey should reach. With this and both costs,
        the cheapest plan is recommended.

    Returns
    -------
    Efficiency
        The variance components, the gains, and any recommendation.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("district"), id="field")
    >>> design = ss.Multistage(psus=3, n=4, psu="village", strata="circle")
    >>> sample = design.draw(frame, seed=1).rehearse()
    >>> result = ss.efficiency(sample, "production", village_cost=50, field_cost=10, target_se=30)
    >>> result.recommendation
    {'villages': 8, 'fields': 5, 'se': 29.29..., 'cost': 800}
    """
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        source = load(source)
    if isinstance(source, Sample):
        yields = yields_from_sample(source, variable, area)
    else:
        yields = yields_from_table(source, variable, stratum, village, sizes, stratum_size, area)
    sample = yields.nested
    model = VarianceModel(sample, yields.strata)
    villages = _villages_to_plan_for(model, villages)
    fields = _fields_to_plan_for(model, fields)

    notes = [*yields.notes, *_negative_component_notes(model)]
    plan = _cheapest_plan(model, village_cost, field_cost, target_se)
    if target_se is not None and plan is None:
        notes.append(f"No plan reaches a standard error of {target_se:g}, even with every village.")

    variance = model.stratified_variance(sample.n, sample.fields)
    correlations = model.correlations()
    return Efficiency(
        variable=yields.variable,
        mean=float(model.area_shares @ sample.means),
        mean_se=variance**0.5 if variance >= 0 else None,
        anova=_anova(sample.squares),
        m_bar=sample.squares.m_bar,
        sigma2_vf=model.components.vf,
        sigma2_cf=model.components.cf,
        sigma2_cv=model.components.cv,
        sigma2_pv=model.components.pv,
        sigma2_pc=model.components.pc,
        rho_village=correlations.village,
        rho_circle=correlations.circle,
        stratification=[
            _gains_from_strata(model, villages, per_village)
            for per_village in sorted({*_FIELDS_FOR_GAINS, fields})
        ],
        units=_villages_against_circles(model, fields),
        stages=_one_stage_against_two(model),
        precision=_precision_curves(model, villages, fields, plan),
        recommendation=None if plan is None else _recommendation(model, plan),
        notes=tuple(notes),
    )


def _villages_to_plan_for(model: VarianceModel, villages: int | None) -> int:
    if villages is None:
        return int(model.sample.n.sum())
    checked: int = _COUNT.checked("villages", villages)
    if not model.stratum_count <= checked <= model.total_villages:
        raise InputError(
            f"{option('villages')} cannot be {checked}. Give {model.stratum_count} (one in each "
            f"stratum) to {model.total_villages}."
        )
    return checked


def _fields_to_plan_for(model: VarianceModel, fields: int | None) -> int:
    if fields is None:
        return max(round(model.sample.squares.m_bar), 1)
    checked: int = _COUNT.checked("fields", fields)
    return checked


def _negative_component_notes(model: VarianceModel) -> list[str]:
    return [
        f"sigma2_{subscript} is estimated as negative, which means too small for this sample to "
        "measure. Figures that rest on it are unreliable."
        for subscript, value in model.components._asdict().items()
        if value < 0
    ]


def _cheapest_plan(
    model: VarianceModel,
    village_cost: float | None,
    field_cost: float | None,
    target_se: float | None,
) -> CostedPlan | None:
    """The plan to recommend. None if the user asked for none, or if none reaches the target."""
    if village_cost is None and field_cost is None and target_se is None:
        return None
    refusal = InputError(
        f"To recommend a plan, give {option('village_cost')}, {option('field_cost')} and "
        f"{option('target_se')}, above 0."
    )
    if village_cost is None or field_cost is None or target_se is None:
        raise refusal
    _NUMBER.checked("village_cost", village_cost)
    _NUMBER.checked("field_cost", field_cost)
    _NUMBER.checked("target_se", target_se)
    if village_cost < 0 or field_cost < 0 or target_se <= 0:
        raise refusal
    return model.cheapest_plan(target_se, village_cost, field_cost)


# The tables of the result. `Efficiency` describes their keys.


def _anova(squares: MeanSquares) -> Rows:
    """The nested analysis of variance."""
    sources = ("Between strata", "Between villages in strata", "Between fields in villages")
    mean_squares = (squares.pc, squares.cv, squares.vf)
    return [
        {"source": source, "df": df, "mean_square": mean_square if df else None}
        for source, df, mean_square in zip(sources, squares.df, mean_squares, strict=True)
    ]


def _gain(variance: float, improved_variance: float) -> float | None:
    """The gain in precision: 0.2 if the first variance is 20% above the second."""
    if improved_variance <= 0:
        return None
    return variance / improved_variance - 1


def _gains_from_strata(model: VarianceModel, villages: int, fields: int) -> dict[str, Any]:
    """The variance without strata (19), against three ways to use them."""
    as_in_sample = model.allocate(villages, model.sample.n)
    by_area = model.allocate(villages, model.area_shares)
    unstratified = model.unstratified_variance(villages, fields)
    stratified = model.stratified_variance(as_in_sample, fields, weight_by_area=False)
    area_weighted = model.stratified_variance(as_in_sample, fields)
    proportional = model.stratified_variance(by_area, fields)

    # (49) divides by the variance of a village's mean.
    squares = model.sample.squares
    village_mean_variance = squares.sigma2_cv + squares.vf / fields
    naive_gain = squares.naive_gain(fields) if village_mean_variance > 0 else None
    return {
        "villages": villages,
        "fields": fields,
        "unstratified": unstratified,
        "stratified": stratified,
        "area_weighted": area_weighted,
        "proportional": proportional,
        "stratified_gain": _gain(unstratified, stratified),
        "area_weighted_gain": _gain(unstratified, area_weighted),
        "proportional_gain": _gain(unstratified, proportional),
        "naive_gain": naive_gain,
    }


def _villages_against_circles(model: VarianceModel, fields: int) -> Rows:
    """The variance if the first stage draws villages (51), and if it draws whole circles (50)."""
    rows = []
    for units in sorted({*_UNITS_TO_COMPARE, model.stratum_count}):
        if not 1 < units <= model.stratum_count:
            continue
        with_villages = model.unstratified_variance(units, fields)
        with_circles = model.circles_as_units_variance(units, fields)
        rows.append(
            {
                "units": units,
                "fields": fields,
                "village": with_villages,
                "circle": with_circles,
                "gain": _gain(with_villages, with_circles),
            }
        )
    return rows


def _one_stage_against_two(model: VarianceModel) -> Rows:
    """Four ways to sample two fields for each stratum, with the gain of the first over each."""
    total_fields = 2 * model.stratum_count
    one_village = np.ones_like(model.stratum_villages)
    two_villages = np.minimum(2, model.stratum_villages)
    by_area = model.allocate(min(total_fields, model.total_villages), model.area_shares)

    one_stage = model.one_stage_variance(total_fields)
    two_stages = model.stratified_variance
    variances = {
        "One stage: fields in proportion to area": one_stage,
        "One village in a stratum, two fields in each": two_stages(one_village, fields=2),
        "Two villages in a stratum, one field in each": two_stages(two_villages, fields=1),
        "Villages in proportion to area, one field in each": two_stages(by_area, fields=1),
    }
    return [
        {"plan": plan, "variance": variance, "gain": _gain(variance, one_stage)}
        for plan, variance in variances.items()
    ]


def _precision_curves(
    model: VarianceModel, villages: int, fields: int, plan: CostedPlan | None
) -> Rows:
    """The standard error against the number of villages, for several numbers of fields in each."""
    # The curves reach well beyond both the user's plan and the recommended one.
    most_villages = 3 * villages
    field_counts = {*_FIELDS_FOR_CURVES, fields}
    if plan is not None:
        most_villages = max(most_villages, round(1.3 * plan.villages))
        field_counts.add(plan.fields)
    most_villages = min(most_villages, model.total_villages)
    most_villages = max(most_villages, model.fewest_villages)

    steps = np.linspace(model.fewest_villages, most_villages, _POINTS_ON_CURVE)
    village_counts = np.unique(steps.round().astype(int)).tolist()
    rows = []
    for field_count in sorted(field_counts):
        for village_count in village_counts:
            se = model.planned_error(village_count, field_count)
            rows.append({"villages": village_count, "fields": field_count, "se": se})
    return rows


def _recommendation(model: VarianceModel, plan: CostedPlan) -> dict[str, float]:
    return {
        "villages": plan.villages,
        "fields": plan.fields,
        "se": model.planned_error(plan.villages, plan.fields),
        "cost": plan.cost,
    }
