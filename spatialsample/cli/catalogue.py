"""The commands as QGIS's algorithms, made from their own declarations."""

from collections.abc import Callable, Mapping
from typing import Any

from spatialsample.api.design import Design
from spatialsample.cli import (
    accuracy,
    compare,
    covariates,
    efficiency,
    estimate,
    export,
    grid,
    record,
    size,
    status,
)
from spatialsample.cli import inspect as inspection
from spatialsample.cli.options import DRAW, FRAME, FRAME_DEFAULTS, summary
from spatialsample.designs.registry import DESIGNS
from spatialsample.messages.options import flag
from spatialsample.survey.declaration import defaults_of, parameters_of
from spatialsample.survey.parameters import REQUIRED, Parameter
from spatialsample.survey.shared_options import BACKDROP, STRATIFY

Entry = dict[str, Any]

_IN_A_SURVEY = ("export", "record", "status", "estimate", "accuracy", "efficiency")
#: The options that a dialog folds away.
_ADVANCED = (
    *("title", "dissolve", "drop_empty", "keep_empty", "tiles", "context", "jobs", "within_cv"),
    *(
        "estimator",
        "interval",
        "nonresponse_by",
        "model",
        "lonely",
        "area",
        "predictor",
        "rho",
        "sigma2",
    ),
)


def algorithms() -> list[Entry]:
    layer = _special("INPUT", "layer", "Layer")
    survey = _special("FOLDER", "survey", "Survey folder")
    returns = _special(
        "RETURNS", "file", "Returns (a sheet, a download or a filled layer)", required=False
    )
    variables = _special("VARIABLES", "names", "Variables, with commas between")
    report = _special("REPORT", "report", "Report", "--report", required=False)
    either = [
        layer | {"required": False},
        _special("RASTER", "raster", "Or a raster of classes", required=False),
    ]
    return [
        *(_draw(*entry) for entry in DESIGNS.items()),
        _command(inspection.inspect, "text", *either, *_reading(), *_options(inspection.RULE, {})),
        _command(size.size, "figures", *_options(size.OPTIONS, size.DEFAULTS))
        | {"figures": ["n", "clusters"]},
        _command(
            compare.compare,
            "figures",
            layer,
            _special("VARIABLE", "column", "A column like what you will measure") | {"of": "INPUT"},
            _special("DESIGNS", "lines", "Designs, one on each line", "--design")
            | {
                "default": "simple --n 30\nbalanced --n 30",
                "help": "Each as for the command draw.",
            },
            *_reading(),
            *_options(compare.OPTIONS, compare.DEFAULTS),
            report,
        )
        | {"figures": ["total"]},
        _command(
            efficiency.efficiency,
            "figures",
            survey | {"required": False},
            _special("TABLE", "file", "Or a table of yields", required=False),
            _special("VARIABLE", "text", "The yield or harvest") | {"default": "yield"},
            *_options(efficiency.OPTIONS, efficiency.DEFAULTS),
            report,
        )
        | {"figures": ["mean", "mean_se"]},
        _command(status.status, "survey", survey, *_options(status.OPTIONS, status.DEFAULTS)),
        _command(
            grid.grid,
            "layer",
            _special("INPUT", "layer", "Study area"),
            *_options(grid.OPTIONS, grid.DEFAULTS),
        ),
        _command(
            covariates.enrich,
            "layer",
            layer,
            *_options(covariates.ENRICH, covariates.ENRICH_DEFAULTS),
        ),
        _command(
            covariates.stratify, "layer", layer, *_options(STRATIFY, covariates.STRATIFY_DEFAULTS)
        ),
        _command(
            covariates.stratify,
            "files",
            _special("RASTER", "raster", "Raster of measurements"),
            *_options(
                {name: STRATIFY[name] for name in ("by", "k", "method")},
                covariates.STRATIFY_DEFAULTS,
            ),
            _special("OUTPUT", "new raster", "Classes", "--output"),
        )
        | {"name": "stratifyraster", "title": "Stratify a raster"},
        _command(
            record.record,
            "survey",
            survey,
            returns,
            _special("RETURNS_LAYER", "layer", "Or a layer of returns", required=False),
            *_options(record.OPTIONS, record.DEFAULTS),
        ),
        _command(
            estimate.estimate,
            "figures",
            survey,
            variables,
            *_options(estimate.OPTIONS, estimate.DEFAULTS),
            report,
        )
        | {"figures": ["total", "total_se", "mean", "mean_se"], "domains": True},
        _command(
            accuracy.accuracy,
            "figures",
            survey,
            _special("REFERENCE", "text", "The recorded true class"),
            *_options(accuracy.OPTIONS, accuracy.DEFAULTS),
            report,
        )
        | {"figures": ["overall"]},
        _command(
            export.export,
            "files",
            survey,
            *_options(export.OPTIONS, export.DEFAULTS),
            _special("OUTPUT", "new folder", "Export folder", "--output"),
        ),
    ]


def _draw(command: str, kind: type[Design]) -> Entry:
    own = _options(parameters_of(kind), defaults_of(kind), of="INPUT")
    # A design with a second layer may take any of its columns from that one.
    for second in [
        each["name"] for each in own if each["kind"] == "layer" and kind.traits.selects_units
    ]:
        own += [
            each
            | {
                "name": f"{second}_{each['name']}",
                "label": f"{each['label']}, from the second layer",
                "of": second,
            }
            for each in own
            if each["kind"] == "column"
        ]
    identity, *reading = _reading()
    return {
        "command": ["draw", command],
        "title": f"{command.replace('-', ' ').capitalize()} sample",
        "group": "Draw a sample",
        "help": _help(kind),
        "gives": "survey",
        "parameters": [
            _special("INPUT", "layer", "Frame", required=kind.traits.selects_units),
            *([] if kind.traits.selects_units else _raster(own)),
            identity,
            *own,
            *_options(DRAW | BACKDROP, {}),
            *reading,
            _special("FOLDER", "new folder", "New survey folder", "--output"),
        ],
    }


def _reading() -> list[Entry]:
    return _options(
        {name: FRAME[name] for name in ("id", "title", *FRAME_DEFAULTS)}, FRAME_DEFAULTS, of="INPUT"
    )


def _raster(own: list[Entry]) -> list[Entry]:
    """A raster in place of the layer. It has no columns to choose among."""
    strata = next(each for each in own if each["name"] == "STRATA")
    by_class = _special(
        "BY_CLASS", "switch", "Each class of the raster is a stratum", required=False
    )
    return [
        _special("RASTER", "raster", "Or a raster of classes", required=False),
        *_options({"band": FRAME["band"]}, {}),
        by_class | {"option": f"{strata['option']}=class", "default": False},
    ]


def _command(function: Callable[..., None], gives: str, *parameters: Entry) -> Entry:
    name = function.__name__
    return {
        "command": [name],
        "title": name.capitalize(),
        "group": "Field work and results" if name in _IN_A_SURVEY else "Prepare and plan",
        "help": _help(function),
        "gives": gives,
        "parameters": parameters,
    }


def _help(documented: object) -> str:
    """One line for each paragraph, which is how QGIS wants it."""
    return "\n".join(" ".join(part.split()) for part in summary(documented).split("\n\n"))


def _options(
    parameters: Mapping[str, Parameter], defaults: Mapping[str, Any], of: str | None = None
) -> list[Entry]:
    return [
        _special(
            name.upper(),
            # QGIS's whole numbers end at 2³¹.
            "text" if name == "seed" else each.kind.replace("columns", "list"),
            each.label,
            flag(name),
            required=defaults.get(name) is REQUIRED,
        )
        | {
            "help": each.help,
            "choices": each.choices,
            "default": None if defaults.get(name) is REQUIRED else defaults.get(name),
            "of": of,
            "least": min(each.least, 0),
            "advanced": name in _ADVANCED,
        }
        for name, each in parameters.items()
    ]


def _special(
    name: str, kind: str, label: str, option: str | None = None, *, required: bool = True
) -> Entry:
    """A parameter with no default. With no `option` it is an argument of the command."""
    blank = {"choices": (), "default": None, "of": None, "advanced": False}
    return {
        "name": name,
        "kind": kind,
        "label": label,
        "help": label,
        "option": option,
        "required": required,
    } | blank
