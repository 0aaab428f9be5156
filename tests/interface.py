"""What a release promises. ``python -m tests.interface > tests/releases/NAME.json`` records it."""

import inspect
import json
from dataclasses import fields, is_dataclass

import numpy as np
import typer

import spatialsample as ss
from spatialsample.cli.app import app

_BY_VILLAGE = {"psus": 3, "n": 2, "psu": "village"}
SEEDED = [
    ("Simple", {"n": 5}),
    ("Simple", {"n": 3, "strata": "circle", "size_by": "hectares"}),
    ("Simple", {"n": 5, "method": "systematic"}),
    ("Balanced", {"n": 5, "reserves": 3}),
    ("Balanced", {"n": 5, "method": "grts", "size_by": "hectares"}),
    ("OrderedCluster", {"clusters": 3, "size": 3, "within": "100m"}),
    ("Adaptive", {"condition": "y > 0", "within": "80m", "psu_size": "hectares", **_BY_VILLAGE}),
    ("Multistage", {"psu_size": "hectares", "plot": "10x5m", **_BY_VILLAGE}),
    ("Multistage", {"psus": 2, "n": 2}),
    ("MultiCircular", {"dims": ["east:12", "north:12"], "n": [2, 2]}),
    ("CropCut", {"plot": "10x5m"}),
    ("CropCut", {"plot": "10x5m", "placement": "inside"}),
]


def seeded_sample(name, keywords):
    """The ids, with the places of plots and the random numbers of listed fields."""
    fields = ss.example("district").iloc[: 3 if name == "CropCut" else None]
    units = getattr(ss, name)(**keywords).draw(ss.Frame(fields, id="field"), seed=7).units
    numbers = np.round(units[units.columns.intersection(["lon", "lat", "random"])].to_numpy(), 6)
    return [[str(code), *own] for code, own in zip(units["id"], numbers.tolist(), strict=True)]


def _parameters(name, function):
    for at, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind != each.VAR_KEYWORD and each.name != "self":
            default = "" if each.default is each.empty else f"={each.default!r}"
            place = "" if each.kind == each.KEYWORD_ONLY else f" at {at}"
            yield f"{name}({each.name}{default}){place}"
            # One that had to be given may come to have a default.
            yield f"{name}({each.name}){place}"


def python_names():
    for name in ss.__all__:
        yield name
        thing = getattr(ss, name)
        if inspect.isfunction(thing):
            yield from _parameters(name, thing)
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            made_by_users = name == "Frame" or hasattr(thing, "draw")
            yield from _parameters(name, thing) if made_by_users else ()
            yield from (
                (f"{name}.{each.name}" for each in fields(thing)) if is_dataclass(thing) else ()
            )
            for member, value in inspect.getmembers(thing):
                if not (member.startswith("_") or hasattr(dict, member)):
                    yield f"{name}.{member}"
                    if inspect.isfunction(value):
                        yield from _parameters(f"{name}.{member}", value)


def command_names(command=None, path="spatialsample"):
    command = command or typer.main.get_command(app)
    yield path
    for each in command.params:
        yield from (f"{path} {flag}" for flag in (*each.opts, *each.secondary_opts))
    for name, child in getattr(command, "commands", {}).items():
        yield from command_names(child, f"{path} {name}")


if __name__ == "__main__":
    names = ",\n".join(map(json.dumps, sorted({*python_names(), *command_names()})))
    samples = ",\n".join(json.dumps([*each, seeded_sample(*each)]) for each in SEEDED)
    print(f'{{"names": [\n{names}\n], "samples": [\n{samples}\n]}}')
