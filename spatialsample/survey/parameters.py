"""How a design declares its parameters, once, for Python and for every other front end."""

import inspect
import math
import numbers
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from spatialsample.errors import InputError
from spatialsample.tables.keys import key

Kind = Literal[
    "count",
    "number",
    "text",
    "column",
    "file",
    "flag",
    "counts",
    "list",
    "layer",
    "layers",
    "raster",
]

#: The default of an option that must be given.
REQUIRED = inspect.Parameter.empty
STRATA_HELP = "Sample each value of this column on its own."


@dataclass(frozen=True)
class Parameter:
    """What kind of value a keyword takes, and what it means."""

    kind: Kind
    help: str
    choices: tuple[str, ...] = ()
    #: The lowest and the highest count allowed.
    least: int = 1
    most: int = 10**15
    #: Whether it names a column from which the probabilities follow.
    sizes: bool = False
    #: What a dialog calls it.
    label: str = ""

    def checked(self, name: str, value: Any) -> Any:  # noqa: C901
        """The value as a plain type that JSON can hold."""
        number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if self.kind == "list":
            items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
            return tuple(part.strip() for item in items for part in key(item).split(","))
        if self.kind == "counts" and not number:
            return _counts(name, value)
        if self.kind in ("count", "counts"):
            if not (number and value % 1 == 0 and value >= self.least):
                raise _refusal(name, value, f"a whole number, {self.least} or more")
            if value > self.most:
                raise _refusal(name, value, f"at most {self.most:,}, which is the limit")
            return int(value)
        if self.kind == "number":
            if not (number and math.isfinite(value)):
                raise _refusal(name, value, "a number")
            return float(value)
        if self.kind == "flag":
            if value not in (True, False):
                raise _refusal(name, value, "True or False")
            return bool(value)
        if self.choices and value not in self.choices:
            raise _refusal(name, value, " or ".join(self.choices))
        if self.kind == "column" and not isinstance(value, str):
            raise _refusal(name, value, "the name of a column")
        return os.fspath(value) if isinstance(value, os.PathLike) else value


SEED = Parameter(
    "count",
    "The same seed gives the same sample. One is made if none.",
    least=0,
    most=10**300,
    label="Random seed",
)
LEVEL = Parameter("number", "The confidence level of the intervals.", label="Confidence level")
FORMAT = Parameter(
    "text",
    "The kind of file.",
    ("geojson", "gpkg", "shp", "kml", "gpx", "csv", "odk", "analysis"),
    label="File format",
)
TEAMS = Parameter(
    "count", "Share the work among so many teams, each with its own files.", label="Number of teams"
)
FORM = Parameter(
    "file",
    "The team's questionnaire, as an XLSForm. Its questions become measures.",
    label="Questionnaire (XLSForm)",
)
MISSING = Parameter(
    "list", "Codes that stand for a blank, such as 999,-88.", label="Codes for a blank"
)
WITHIN_CV = Parameter(
    "number",
    "With plots: how far a plot's yield is from its field's, as a CV such as 0.15.",
    label="Variation inside a field (CV)",
)
#: What maps show under the sample.
BACKDROP = {
    "tiles": Parameter(
        "text",
        "The base map: an xyzservices name, a URL with {z}, {x} and {y}, an .mbtiles or .tif to "
        "embed, or none. Default: Esri's.",
        label="Base map",
    ),
    "context": Parameter(
        "layers",
        "Roads, rivers or boundaries to embed in the map. Repeat it.",
        label="Layers to embed in the map",
    ),
}
#: How far from its unit a visit may be, unless the user says otherwise.
TOLERANCE = "100m"
STRATIFY = {
    "by": Parameter(
        "list",
        "The column to cut, or for kmeans several. For a raster, its bands.",
        label="Columns to cut",
    ),
    "k": Parameter(
        "count", "The number of strata.", least=1, most=10_000, label="Number of strata"
    ),
    "method": Parameter(
        "text",
        "Equal counts; the best cuts for a skewed total; like units by several columns; or zones.",
        ("quantile", "cumrootf", "kmeans", "compact"),
        label="Way of cutting",
    ),
    "name": Parameter("text", "The name of the new column.", label="Name of the new column"),
}
#: The keywords of an estimate that every design takes, beside `by`, `per` and `estimator`.
ANALYSIS = {
    "level": LEVEL,
    "interval": Parameter(
        "text",
        "Student's t, or one that allows for a few very large values.",
        ("t", "skewed"),
        label="Kind of interval",
    ),
    "nonresponse": Parameter(
        "text",
        "At inaccessible or refused units and blanks: stop, or give their weight to the others.",
        ("stop", "reweight"),
        label="On non-response",
    ),
    "nonresponse_by": Parameter(
        "column",
        "Reweight inside each value of this column, or inside each cluster: cluster.",
        label="Reweight inside each",
    ),
    "using": Parameter(
        "list",
        "Calibrate on these columns of the frame, such as the last census.",
        label="Calibrate on columns",
    ),
    "model": Parameter(
        "text",
        "How the variable follows those columns. classes takes their numbers as codes.",
        ("regression", "ratio", "classes"),
        label="Calibration model",
    ),
    "skipped": Parameter(
        "text",
        "Where the form skipped the question: leave the unit out of the mean, or count it as 0.",
        ("omit", "zero"),
        label="On a skipped question",
    ),
    "lonely": Parameter(
        "text",
        "The variance of a stratum with only one unit or cluster to go by.",
        ("none", "adjust", "average", "certainty"),
        label="Rule for a lonely stratum",
    ),
}
ANALYSIS_DEFAULTS = {
    "level": 0.95,
    "interval": "t",
    "nonresponse": "stop",
    "lonely": "none",
    "model": "regression",
    "skipped": "omit",
}


def parameter(kind: Kind, help: str, *, label: str, **more: Any) -> dict[str, Parameter]:
    """The metadata of a design's dataclass field."""
    return {"parameter": Parameter(kind, help, label=label, **more)}


def option_name(name: str) -> str:
    """A keyword as the command line spells it."""
    return "--" + name.replace("_", "-")


def _counts(name: str, value: Any) -> int | str | tuple[tuple[str, int], ...]:
    """One count, the path of a table of counts by stratum, or such counts as pairs."""
    one = Parameter("count", "")
    if isinstance(value, str) and not re.search(r"\.[a-z]+$", value, re.IGNORECASE):
        return int(one.checked(name, int(value) if value.isdecimal() else value))
    if isinstance(value, str | os.PathLike):
        return str(value)
    try:
        return tuple(
            (str(label), one.checked(name, number)) for label, number in dict(value).items()
        )
    except (TypeError, ValueError):
        raise _refusal(name, value, "a whole number, or one for each stratum") from None


def _refusal(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{option_name(name)} cannot be {value!r}. Give {wanted}.")


def checked_within_cv(value: Any, *, has_plots: bool) -> float:
    if not 0 <= (cv := float(WITHIN_CV.checked("within_cv", value))) <= 5:
        raise _refusal("within_cv", value, "a share of the yield, such as 0.15 for 15%")
    if cv and not has_plots:
        raise InputError("--within-cv is for a design with --plot. Leave it out.")
    return cv
