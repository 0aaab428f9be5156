"""How efficient a two-stage design was, and how to spend the next season's effort."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from spatialsample.api.sample import Sample
from spatialsample.designs.loading import load
from spatialsample.errors import InputError
from spatialsample.planning.efficiency_result import Efficiency, Rows
from spatialsample.planning.precision import Precision
from spatialsample.planning.yields import Source, from_sample, from_table
from spatialsample.survey.parameters import Parameter

_COUNT, _NUMBER = Parameter("count", ""), Parameter("number", "")


def efficiency(
    source: Sample | Source,
    variable: str = "yield",
    *,
    stratum: str = "stratum",
    village: str = "village",
    sizes: Source | None = None,
    stratum_size: str = "villages",
    area: str | None = None,
    villages: int | None = None,
    fields: int | None = None,
    village_cost: float | None = None,
    field_cost: float | None = None,
    target_se: float | None = None,
) -> Efficiency:
    """Analyse a multistage sample, its folder, or a table with one row for each field.

    A table has the columns `stratum`, `village` and `variable`. Each stratum's number of villages
    (`stratum_size`) and crop `area` are further columns of it, or of the table `sizes`. `villages`
    and `fields` set the plan for which gains are worked out. With both costs and `target_se`, the
    cheapest plan is recommended.
    """
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        source = load(source)
    if isinstance(source, Sample):
        data = from_sample(source, variable, area)
    else:
        data = from_table(source, variable, stratum, village, sizes, stratum_size, area)
    model, nested = Precision(data.nested, data.strata), data.nested
    k, most, squares = len(data.strata), int(model.held.sum()), data.nested.squares
    villages = int(nested.n.sum()) if villages is None else _COUNT.checked("villages", villages)
    if not k <= villages <= most:
        raise InputError(
            f"--villages cannot be {villages}. Give {k} (one in each stratum) to {most}."
        )
    usual = max(round(squares.m_bar), 1) if fields is None else _COUNT.checked("fields", fields)
    variance, notes = model.stratified(nested.n, nested.fields), list(data.notes)
    sigma2 = {f"sigma2_{name}": value for name, value in model.components.items()}
    notes += [
        f"{name} is estimated as negative, which means too small for this sample to measure. "
        "Figures that rest on it are unreliable."
        for name, value in sigma2.items()
        if value < 0
    ]
    plan = _recommendation(model, village_cost, field_cost, target_se, notes)
    rho_village, rho_circle = model.correlations()
    sources = ("Between strata", "Between villages in strata", "Between fields in villages")
    upto = min(most, max(3 * villages, round(1.3 * plan["villages"]) if plan else 0))
    return Efficiency(
        variable=data.variable,
        mean=float(model.shares @ nested.means),
        mean_se=variance**0.5 if variance >= 0 else None,
        anova=[
            {"source": name, "df": df, "mean_square": square if df else None}
            for name, df, square in zip(
                sources, squares.df, (squares.pc, squares.cv, squares.vf), strict=True
            )
        ],
        m_bar=squares.m_bar,
        **sigma2,
        rho_village=rho_village,
        rho_circle=rho_circle,
        stratification=[_stratification(model, villages, m) for m in sorted({1, 2, 3, usual})],
        units=[_units(model, n, usual) for n in sorted({2, 5, 10, 20, 40, k}) if 1 < n <= k],
        stages=_stages(model),
        precision=[
            {"villages": n, "fields": m, "se": model.planned_error(n, m)}
            for m in sorted({1, 2, 4, 8, usual, int(plan["fields"]) if plan else 1})
            for n in np.unique(
                np.linspace(model.fewest, max(upto, model.fewest), 25).round().astype(int)
            ).tolist()
        ],
        recommendation=plan,
        notes=tuple(notes),
    )


def _gain(worse: float, better: float) -> float | None:
    return worse / better - 1 if better > 0 else None


def _stratification(model: Precision, villages: int, fields: int) -> dict[str, Any]:
    as_drawn, squares = model.shared(villages, model.nested.n), model.nested.squares
    without = model.by_village(villages, fields)
    variances = {
        "stratified": model.stratified(as_drawn, fields, by_area=False),
        "area_weighted": model.stratified(as_drawn, fields),
        "proportional": model.stratified(model.shared(villages, model.shares), fields),
    }
    gains = {f"{name}_gain": _gain(without, variance) for name, variance in variances.items()}
    naive = squares.naive_gain(fields) if squares.sigma2_cv + squares.vf / fields > 0 else None
    plan = {"villages": villages, "fields": fields, "unstratified": without}
    return plan | variances | gains | {"naive_gain": naive}


def _units(model: Precision, n: int, fields: int) -> dict[str, Any]:
    village, circle = model.by_village(n, fields), model.by_circle(n, fields)
    return {
        "units": n,
        "fields": fields,
        "village": village,
        "circle": circle,
        "gain": _gain(village, circle),
    }


def _stages(model: Precision) -> Rows:
    """Four ways to sample two fields for each stratum."""
    k, one = len(model.held), np.ones_like(model.held)
    direct = model.one_stage(2 * k)
    by_area = model.shared(min(2 * k, int(model.held.sum())), model.shares)
    plans = {
        "One stage: fields in proportion to area": direct,
        "One village in a stratum, two fields in each": model.stratified(one, 2),
        "Two villages in a stratum, one field in each": model.stratified(
            np.minimum(2, model.held), 1
        ),
        "Villages in proportion to area, one field in each": model.stratified(by_area, 1),
    }
    return [
        {"plan": name, "variance": its, "gain": _gain(its, direct)} for name, its in plans.items()
    ]


def _recommendation(
    model: Precision,
    village_cost: float | None,
    field_cost: float | None,
    target: float | None,
    notes: list[str],
) -> dict[str, float] | None:
    given = {"village_cost": village_cost, "field_cost": field_cost, "target_se": target}
    if all(value is None for value in given.values()):
        return None
    if (
        None in given.values()
        or min(_NUMBER.checked(*item) for item in given.items()) < 0
        or not target
    ):
        raise InputError(
            "To recommend a plan, give --village-cost, --field-cost and --target-se, above 0."
        )
    village_cost, field_cost = village_cost or 0, field_cost or 0
    if (plan := model.cheapest(target, village_cost, field_cost)) is None:
        notes.append(f"No plan reaches a standard error of {target:g}, even with every village.")
        return None
    villages, fields = plan
    cost = villages * (village_cost + fields * field_cost)
    return {"villages": villages, "fields": fields, "se": model.planned_error(*plan), "cost": cost}
