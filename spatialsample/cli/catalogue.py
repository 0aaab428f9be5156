"""The catalogue of QGIS algorithms: each command with its dialog, made from its declarations."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from spatialsample.api.design import Design
from spatialsample.cli import (
    accuracy,
    add,
    adopt,
    compare,
    covariates,
    efficiency,
    estimate,
    export,
    grid,
    inspect,
    record,
    repeat,
    size,
    status,
    undo,
)
from spatialsample.cli.dialogs import Algorithm, Field, Product, option_fields
from spatialsample.cli.options import DRAW, FRAME_DEFAULTS, frame_options
from spatialsample.cli.signatures import summary
from spatialsample.designs.registry import DESIGNS
from spatialsample.survey.declaration import defaults_of, parameters_of
from spatialsample.survey.parameters import REQUIRED
from spatialsample.survey.shared_options import BACKDROP, STRATIFY

# The groups in the toolbox.
_PLANNING = "Prepare and plan"
_DRAWING = "Draw a sample"
_FIELD_WORK = "Field work and results"

# Fields that several dialogs have.
_LAYER = Field("INPUT", "layer", "Layer")
_RASTER_INSTEAD = Field("RASTER", "raster", "Or a raster of classes", required=False)
_SURVEY = Field("FOLDER", "survey", "Survey folder")
_DESIGNS = Field(
    "DESIGNS",
    "lines",
    "Designs, one on each line",
    flag="--design",
    help="Each as for the command draw.",
)
_REPORT = Field("REPORT", "report", "Report", flag="--report", required=False)


def algorithms() -> list[Algorithm]:
    """Every algorithm, in the order of a survey's stages."""
    return [
        _inspect(),
        _grid(),
        _enrich(),
        _stratify_layer(),
        _stratify_raster(),
        _size(),
        _compare(),
        _compare_on_raster(),
        *(_draw(design_class) for design_class in DESIGNS.values()),
        _adopt(),
        _export(),
        _record(),
        _size_of_addition(),
        _add(),
        _enrich_survey(),
        _undo(),
        _status(),
        _estimate(),
        _accuracy(),
        _efficiency(),
        _repeat(),
    ]


def field_labels(arguments: Sequence[str]) -> dict[str, str]:
    """The label that a message should use for each keyword, while this command line runs.

    A message may name an option of another command, so every algorithm's fields are included.
    Where two share a keyword, the running command's label wins, and otherwise the later stage's.
    """
    labels: dict[str, str] = {}
    running_labels: dict[str, str] = {}
    for algorithm in algorithms():
        labels |= _labels_by_keyword(algorithm)
        first_words = tuple(arguments[: len(algorithm.command)])
        if first_words == algorithm.command:
            running_labels |= _labels_by_keyword(algorithm)
    return labels | running_labels


def _labels_by_keyword(algorithm: Algorithm) -> dict[str, str]:
    labels = {field.name.lower(): field.label for field in algorithm.fields}
    # A few fields are not named after their flag: the FOLDER of a draw is --output.
    for field in algorithm.fields:
        if field.flag:
            keyword = field.flag.removeprefix("--").replace("-", "_")
            labels.setdefault(keyword, field.label)
    return labels


# Prepare and plan


def _inspect() -> Algorithm:
    fields = [
        replace(_LAYER, required=False),
        _RASTER_INSTEAD,
        *option_fields(frame_options("band", "nodata"), {}),
        _id_field(),
        *_reading_fields(),
        *option_fields(inspect.NEIGHBOUR_OPTIONS, {}),
    ]
    return _algorithm(inspect.inspect, _PLANNING, fields, "text")


def _grid() -> Algorithm:
    fields = [replace(_LAYER, label="Study area"), *option_fields(grid.OPTIONS, grid.DEFAULTS)]
    return _algorithm(grid.grid, _PLANNING, fields, "layer")


def _enrich() -> Algorithm:
    fields = [_LAYER, *option_fields(covariates.ENRICH_OPTIONS, covariates.ENRICH_DEFAULTS)]
    return _algorithm(covariates.enrich, _PLANNING, fields, "layer")


def _stratify_layer() -> Algorithm:
    fields = [_LAYER, *option_fields(STRATIFY, covariates.STRATIFY_DEFAULTS)]
    return _algorithm(covariates.stratify, _PLANNING, fields, "layer")


def _stratify_raster() -> Algorithm:
    """The same command again. In QGIS a raster needs another kind of input and of output."""
    options = {name: STRATIFY[name] for name in ("by", "k", "method")}
    fields = [
        Field("RASTER", "raster", "Raster of measurements"),
        *option_fields(options | frame_options("nodata"), covariates.STRATIFY_DEFAULTS),
        Field("OUTPUT", "new raster", "Classes", flag="--output"),
    ]
    algorithm = _algorithm(covariates.stratify, _PLANNING, fields, "files")
    return replace(algorithm, name="stratifyraster", title="Stratify a raster")


def _size() -> Algorithm:
    fields = [
        *option_fields(size.OPTIONS, size.DEFAULTS),
        replace(_RASTER_INSTEAD, label="Or the map, as a raster", flag="--classes"),
        Field("OUTPUT", "new table", "Table of points to draw", flag="--output", required=False),
    ]
    return _algorithm(size.size, _PLANNING, fields, "figures", figures=["n", "clusters"])


def _compare() -> Algorithm:
    variable = Field(
        "VARIABLE", "column", "A column like what you will measure", parent_layer=_LAYER.name
    )
    fields = [
        _LAYER,
        variable,
        replace(_DESIGNS, default="simple --n 30\nbalanced --n 30"),
        _id_field(),
        *_reading_fields(),
        *option_fields(compare.OPTIONS, compare.DEFAULTS),
        _REPORT,
    ]
    return _algorithm(compare.compare, _PLANNING, fields, "figures", figures=["total"])


def _compare_on_raster() -> Algorithm:
    """The same command again. A raster has no columns to choose the variable among."""
    variable = Field(
        "VARIABLE",
        "text",
        "What is like what you will measure",
        help='The path of a raster of values per hectare; or a class, as "older.tif = Forest" on '
        'another map or "class = Forest" on this one.',
    )
    options = frame_options("band", "nodata") | compare.OPTIONS | compare.RASTER_OPTIONS
    del options["within_cv"]
    fields = [
        Field("RASTER", "raster", "Raster of classes"),
        variable,
        replace(_DESIGNS, default="points --n 100 --method random\npoints --n 100"),
        *option_fields(options, compare.DEFAULTS),
        _REPORT,
    ]
    algorithm = _algorithm(compare.compare, _PLANNING, fields, "figures", figures=["total"])
    return replace(algorithm, name="compareraster", title="Compare on a raster")


# Draw a sample


def _draw(design_class: type[Design]) -> Algorithm:
    design_fields = option_fields(
        parameters_of(design_class), defaults_of(design_class), parent_layer=_LAYER.name
    )
    if design_class.traits.selects_units:
        frame_fields = [replace(_LAYER, label="Frame")]
        design_fields += _second_layer_columns(design_fields)
    else:
        # A design that places points may take a raster in place of the layer.
        frame_fields = [replace(_LAYER, label="Frame", required=False), *_raster_frame_fields()]

    command = design_class.traits.command
    return Algorithm(
        name=command.replace("-", ""),
        title=command.replace("-", " ").capitalize() + " sample",
        group=_DRAWING,
        help=_help_text(design_class),
        command=("draw", command),
        fields=[
            *frame_fields,
            _id_field(),
            *design_fields,
            *option_fields(DRAW | BACKDROP, {}),
            *_reading_fields(),
            Field("FOLDER", "new folder", "New survey folder", flag="--output"),
        ],
        product="survey",
    )


def _adopt() -> Algorithm:
    fields = [
        replace(_LAYER, label="The sample"),
        *option_fields(adopt.OPTIONS, adopt.DEFAULTS, parent_layer=_LAYER.name),
        *option_fields({"measure": DRAW["measure"], "form": DRAW["form"]} | BACKDROP, {}),
        Field("FOLDER", "new folder", "New survey folder", flag="--output"),
    ]
    algorithm = _algorithm(adopt.adopt, _DRAWING, fields, "survey")
    return replace(algorithm, title="Adopt a sample drawn elsewhere")


def _second_layer_columns(design_fields: list[Field]) -> list[Field]:
    """A twin of each column's field, which offers the columns of the design's second layer.

    A design with such a layer may take any of its columns from there, but a field in QGIS lists
    the columns of only one layer. The twins fill in the same option.
    """
    layers = [field for field in design_fields if field.kind == "layer"]
    columns = [field for field in design_fields if field.kind == "column"]
    twins = []
    for layer in layers:
        for column in columns:
            twin = replace(
                column,
                name=f"{layer.name}_{column.name}",
                label=f"{column.label}, from the second layer",
                parent_layer=layer.name,
            )
            twins.append(twin)
    return twins


def _raster_frame_fields() -> list[Field]:
    """A raster as the frame. It has no columns to choose among, so a tick box sets the strata."""
    by_class = Field(
        "BY_CLASS",
        "flag",
        "Each class of the raster is a stratum",
        flag="--strata=class",
        required=False,
        default=False,
    )
    return [_RASTER_INSTEAD, *option_fields(frame_options("band", "nodata"), {}), by_class]


# Field work and results


def _export() -> Algorithm:
    fields = [
        _SURVEY,
        *option_fields(export.OPTIONS, export.DEFAULTS),
        Field("OUTPUT", "new folder", "Export folder", flag="--output"),
    ]
    return _algorithm(export.export, _FIELD_WORK, fields, "files")


def _record() -> Algorithm:
    fields = [
        _SURVEY,
        Field("RETURNS", "file", "Returns (a sheet, a download or a filled layer)", required=False),
        Field("RETURNS_LAYER", "layer", "Or a layer of returns", required=False),
        *option_fields(record.OPTIONS, record.DEFAULTS),
    ]
    return _algorithm(record.record, _FIELD_WORK, fields, "survey")


def _size_of_addition() -> Algorithm:
    """The same command as for a new sample, with only the options that a survey takes."""
    options = {
        "variable": size.SURVEY_OPTIONS["variable"],
        "margin": replace(size.OPTIONS["margin"], help="A share of the total, such as 0.1."),
        "level": size.OPTIONS["level"],
    }
    fields = [
        replace(_SURVEY, flag="--survey"),
        *option_fields(options, size.DEFAULTS | {"variable": REQUIRED, "margin": REQUIRED}),
        Field("OUTPUT", "new table", "Table of units to add", flag="--output", required=False),
    ]
    algorithm = _algorithm(size.size, _FIELD_WORK, fields, "figures", figures=["n", "margin"])
    help_text = "Work out how many more units a survey needs for a margin of error, and where."
    return replace(algorithm, name="sizemore", title="How many more units", help=help_text)


def _add() -> Algorithm:
    fields = [_SURVEY, *option_fields(add.OPTIONS, {})]
    return replace(_algorithm(add.add, _FIELD_WORK, fields, "survey"), title="Add units")


def _enrich_survey() -> Algorithm:
    """The same command as for a layer. In QGIS a survey needs another kind of input."""
    fields = [_SURVEY, *option_fields(covariates.ENRICH_OPTIONS, covariates.ENRICH_DEFAULTS)]
    algorithm = _algorithm(covariates.enrich, _FIELD_WORK, fields, "survey")
    return replace(algorithm, name="enrichsurvey", title="Add columns to a survey's frame")


def _undo() -> Algorithm:
    return _algorithm(undo.undo, _FIELD_WORK, [_SURVEY], "survey")


def _repeat() -> Algorithm:
    fields = [
        Field("EARLIER", "survey", "Survey folder of the earlier round"),
        *option_fields(repeat.OPTIONS, {}),
        Field("FOLDER", "new folder", "New survey folder", flag="--output"),
    ]
    algorithm = _algorithm(repeat.repeat, _FIELD_WORK, fields, "survey")
    return replace(algorithm, title="Repeat a survey")


def _status() -> Algorithm:
    fields = [_SURVEY, *option_fields(status.OPTIONS, status.DEFAULTS)]
    return _algorithm(status.status, _FIELD_WORK, fields, "survey")


def _estimate() -> Algorithm:
    fields = [
        _SURVEY,
        Field(
            "VARIABLES", "names", "Variables or expressions, with commas between", required=False
        ),
        *option_fields(estimate.OPTIONS, estimate.DEFAULTS),
        _REPORT,
        Field("FIGURE", "new figure", "Map for a document", flag="--figure", required=False),
    ]
    figures = ["total", "total_se", "mean", "mean_se"]
    algorithm = _algorithm(estimate.estimate, _FIELD_WORK, fields, "figures", figures=figures)
    return replace(algorithm, maps_domains=True)


def _accuracy() -> Algorithm:
    fields = [
        _SURVEY,
        Field("REFERENCE", "text", "The recorded true class"),
        *option_fields(accuracy.OPTIONS, accuracy.DEFAULTS | {"mapped": None}),
        replace(_RASTER_INSTEAD, label="Or another map, as a raster", flag="--mapped"),
        Field("TABLE", "new table", "Table of the figures", flag="--table", required=False),
        _REPORT,
    ]
    return _algorithm(accuracy.accuracy, _FIELD_WORK, fields, "figures", figures=["overall"])


def _efficiency() -> Algorithm:
    fields = [
        replace(_SURVEY, required=False),
        Field("TABLE", "file", "Or a table of yields", required=False),
        Field("VARIABLE", "text", "The yield or harvest", default="yield"),
        *option_fields(efficiency.OPTIONS, efficiency.DEFAULTS),
        _REPORT,
    ]
    figures = ["mean", "mean_se"]
    return _algorithm(efficiency.efficiency, _FIELD_WORK, fields, "figures", figures=figures)


# What the algorithms share


def _algorithm(
    command: Callable[..., None],
    group: str,
    fields: list[Field],
    product: Product,
    figures: Sequence[str] = (),
) -> Algorithm:
    """An algorithm that takes its name and its help from the command's function."""
    name = command.__name__
    return Algorithm(
        name=name,
        title=name.capitalize(),
        group=group,
        help=_help_text(command),
        command=(name,),
        fields=fields,
        product=product,
        figures=figures,
    )


def _id_field() -> Field:
    (field,) = option_fields(frame_options("id"), {}, parent_layer=_LAYER.name)
    return field


def _reading_fields() -> list[Field]:
    """How to read the frame. QGIS itself sees to the file's layer, CRS, encoding and filter."""
    options = frame_options("title", "dissolve", "drop_empty", "keep_empty")
    return option_fields(options, FRAME_DEFAULTS, parent_layer=_LAYER.name)


def _help_text(documented: object) -> str:
    """A docstring's summary with each paragraph on one line, which is how QGIS wants it."""
    paragraphs = summary(documented).split("\n\n")
    return "\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)
