"""A survey as the JSON of ``survey.json``. Every later release must read what this writes."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from hashlib import sha256
from operator import attrgetter
from typing import Any

from spatialsample._version import __version__
from spatialsample.frame.population import Population
from spatialsample.store.folder import FORMAT_VERSION, Manifest
from spatialsample.store.parquet import describe
from spatialsample.survey.declaration import Declaration
from spatialsample.survey.ledger import Entry, Ledger, Submission
from spatialsample.survey.method import method_of
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.survey.selection import Selection, Unit
from spatialsample.survey.survey import Survey


def to_manifest(survey: Survey) -> Manifest:
    design = survey.method.design
    parameters = {field.name: _plain(getattr(design, field.name)) for field in fields(design)}
    manifest = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "design": {"name": design.traits.command, "parameters": parameters},
        "seed": survey.seed,
        "draw": survey.draw,
        "frame": describe(survey.population),
        "measure": survey.measure,
        "tiles": survey.tiles,
        "rehearsed": survey.rehearsed,
        "within_cv": survey.within_cv,
        "facts": survey.selection.design_state,
        "submissions": [asdict(each) for each in survey.ledger.submissions.values()],
        "questions": [asdict(item) for item in survey.questionnaire.items.values()],
        "form": survey.questionnaire.sheets,
        "missing": survey.questionnaire.missing,
    }
    # Tuples become lists, so that it compares equal to one read from a file.
    plain = dict(json.loads(json.dumps(manifest, allow_nan=False)))
    plain |= {
        "units": _records(survey.units, Unit),
        "released": _records(survey.released, Unit),
        "returns": _records(survey.ledger.entries, Entry),
    }
    return plain | {"seal": seal(plain)}


def _records(items: Iterable[Any], kind: Any) -> list[dict[str, Any]]:
    """As `asdict` gives them, but without its slow deep copy."""
    names = [field.name for field in fields(kind)]
    return [dict(zip(names, values, strict=False)) for values in map(attrgetter(*names), items)]


def seal(manifest: Manifest) -> str:
    """A digest of all that the estimates rest on, which shows a change made by hand."""
    sealed = [manifest[name] for name in ("units", "released", "facts", "returns", "submissions")]
    return sha256(json.dumps(sealed, sort_keys=True, allow_nan=False).encode()).hexdigest()


def _plain(value: object) -> object:
    # What a design took from a layer is in the stored frame.
    return value if isinstance(value, str | int | float | tuple | None) else "a layer in memory"


def from_manifest(
    manifest: Manifest, population: Population, designs: Mapping[str, type[Declaration]]
) -> Survey:
    design = designs[manifest["design"]["name"]](**manifest["design"]["parameters"])
    return Survey(
        method=method_of(design, population),
        seed=manifest["seed"],
        measure=tuple(manifest["measure"]),
        selection=Selection([Unit(**unit) for unit in manifest["units"]], manifest["facts"]),
        draw=manifest["draw"],
        ledger=Ledger(
            entries(manifest),
            {each["keys"][0]: Submission(**each) for each in manifest["submissions"]},
        ),
        rehearsed=manifest["rehearsed"],
        within_cv=manifest["within_cv"],
        released=tuple(Unit(**unit) for unit in manifest["released"]),
        tiles=manifest["tiles"],
        questionnaire=Questionnaire(
            {each["variable"]: Item(**each) for each in manifest["questions"]},
            manifest["form"],
            manifest["missing"],
        ),
    )


def entries(manifest: Manifest) -> list[Entry]:
    return [Entry(**entry) for entry in manifest["returns"]]


def same_draw(stored: Manifest, new: Manifest) -> bool:
    """Whether two manifests are of one sample, perhaps at different times."""

    def draw(manifest: Manifest) -> object:
        return manifest["design"]["name"], manifest["draw"], manifest["frame"]["fingerprint"]

    # A later release may know parameters that the stored design has no word for.
    parameters = stored["design"]["parameters"].items() <= new["design"]["parameters"].items()
    return bool(parameters) and draw(stored) == draw(new)


def to_text(manifest: Manifest) -> str:
    """JSON with one line for each unit and each entry, which a person can read and compare."""

    dump = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode

    def member(name: str, value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return f' "{name}": [\n  ' + ",\n  ".join(map(dump, value)) + "\n ]"
        return f' "{name}": {dump(value)}'

    return "{\n" + ",\n".join(member(*item) for item in manifest.items()) + "\n}\n"
