"""Options that several designs, functions or commands share."""

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.survey.parameters import Parameter, refusal

STRATA_HELP = "Sample each value of this column on its own."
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
    # A model in QGIS has a choice by its position, so a new one goes last.
    ("geojson", "gpkg", "shp", "kml", "gpx", "csv", "odk", "analysis", "label"),
    label="File format",
)
TEAMS = Parameter(
    "count",
    "Share the work among this many teams, each with its own files.",
    label="Number of teams",
)
TEAMS_BY = Parameter(
    "column",
    "Keep each team inside its districts, or the areas of another column. By default each area "
    "has one team.",
    label="Keep teams inside the areas of",
)
START = Parameter(
    "text",
    'Where the routes begin: the name or id of a unit of the frame, or "latitude, longitude".',
    label="Routes start from",
)
FORM = Parameter(
    "file",
    "The team's questionnaire, as an XLSForm. Its questions become measures.",
    label="Questionnaire (XLSForm)",
)
MISSING = Parameter(
    "list", "Codes that stand for a blank, such as 999,-88.", label="Codes for a blank"
)
CLASSES = Parameter(
    "list",
    "True classes that the map lacks, such as Snow; or names for its numbers, such as 1=Forest.",
    label="More classes to choose from",
    advanced=True,
)
#: By status, the option of `record` that gives it to each visit for which a condition holds.
CONDITIONS = {
    "refused": Parameter(
        "text",
        """A visit counts as refused if this holds, such as "consent = 'no'". It is kept.""",
        label="Refused if",
    ),
    "inaccessible": Parameter(
        "text", """Likewise for inaccessible, such as "at_home = 'no'".""", label="Inaccessible if"
    ),
    "ineligible": Parameter(
        "text", """Likewise for ineligible, such as "dwelling = 'vacant'".""", label="Ineligible if"
    ),
}
WITHIN_CV = Parameter(
    "number",
    "With plots: how far a plot's yield is from its field's, as a CV such as 0.15.",
    label="Variation inside a field (CV)",
    advanced=True,
)
#: How many to add to a sample. Each design takes the one that is its `count_parameter`.
ADD_COUNTS = {
    "n": Parameter(
        "counts",
        "Units or points to add: in each stratum, or in all if the draw had an allocation; or a "
        "table of stratum and count, which may leave strata out.",
        least=0,
        label="Units or points to add",
    ),
    "clusters": Parameter(
        "counts", "The same for ordered clusters.", least=0, label="Or ordered clusters to add"
    ),
    "psus": Parameter(
        "counts",
        "The same for the villages of a multistage sample.",
        least=0,
        label="Or villages to add",
    ),
}
#: What maps show under the sample.
BACKDROP = {
    "tiles": Parameter(
        "text",
        "The base map: an xyzservices name, a URL with {z}, {x} and {y}, an .mbtiles or .tif to "
        "embed, or none. Default: Esri's.",
        label="Base map",
        advanced=True,
    ),
    "context": Parameter(
        "layers",
        "Roads, rivers or boundaries to embed in the map. Repeat it.",
        label="Layers to embed in the map",
        advanced=True,
    ),
}
#: How far from its unit a visit may be, unless the user says otherwise.
TOLERANCE = "100m"
STRATIFY = {
    "by": Parameter(
        "columns",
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

_LARGEST_WITHIN_CV = 5


def checked_within_cv(value: object, *, has_plots: bool) -> float:
    """The coefficient of variation of a plot's yield around its field's, in a rehearsal."""
    cv = float(WITHIN_CV.checked("within_cv", value))
    if not 0 <= cv <= _LARGEST_WITHIN_CV:
        raise refusal("within_cv", value, "a share of the yield, such as 0.15 for 15%")
    if cv and not has_plots:
        raise InputError(
            f"{option('within_cv')} is for a design with {option('plot')}. Leave it out."
        )
    return cv
