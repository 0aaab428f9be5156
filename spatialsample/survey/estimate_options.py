"""The options of an estimate. Python's signatures, the command line and QGIS all come from here.

To add one, add a field to `EstimateOptions`, and its type to `EstimateKeywords`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypedDict, get_args

from spatialsample.survey.parameters import Parameter, parameter, parameter_of, refusal
from spatialsample.survey.shared_options import LEVEL

IntervalRule = Literal["auto", "t", "skewed"]
NonresponseRule = Literal["stop", "reweight"]
CalibrationModel = Literal["regression", "ratio", "classes", "small-area"]
SkipRule = Literal["omit", "zero"]
LonelyRule = Literal["none", "adjust", "average", "certainty"]
#: A dict by column, a DataFrame, or the path of a table. pandas is too slow to load for its name.
Totals = Any
#: A `Sample` as users give it, and from there on its `Survey`. Both are in layers above this one.
EarlierRound = Any
Predictor = Literal["blup", "pal-patra"]


@dataclass(frozen=True, kw_only=True)
class EstimateOptions:
    """What the user asks of an estimate, checked. None stands for an option's default."""

    of: str | None = field(
        default=None,
        metadata=parameter(
            "text",
            "Estimate for the rows of this repeat, such as person, and not for the units.",
            label="For the rows of this repeat",
        ),
    )
    where: str | None = field(
        default=None,
        metadata=parameter(
            "text",
            """Limit the estimate to those that meet this condition, such as "age < 5".""",
            label="Only those where",
        ),
    )
    by: str | Sequence[str] | None = field(
        default=None,
        metadata=parameter(
            "columns",
            "Also estimate for each value of this column or expression. Several are crossed.",
            label="Column of domains",
        ),
    )
    per: str | None = field(
        default=None,
        metadata=parameter(
            "column",
            "Give the mean as a ratio to this variable or expression, such as frame.population.",
            label="Ratio to this variable",
        ),
    )
    versus: str | int | tuple[str | int, ...] | None = field(
        default=None,
        metadata=parameter(
            "text", "Add each domain's difference from this one.", label="Domain to compare with"
        ),
    )
    since: EarlierRound | None = field(
        default=None,
        metadata=parameter(
            "survey",
            "Add the change since this earlier survey. Rounds of one draw are paired.",
            label="Change since this survey",
        ),
    )
    estimator: str | None = field(
        default=None,
        metadata=parameter(
            "text",
            "One of the design's estimators, by default its first.",
            label="Estimator to use",
            advanced=True,
        ),
    )
    level: float = field(default=0.95, metadata={"parameter": LEVEL})
    interval: IntervalRule = field(
        default="auto",
        metadata=parameter(
            "text",
            "auto suits the interval to the figure. t is the textbook's, as in R. skewed is "
            "Hall's for every total and mean.",
            choices=get_args(IntervalRule),
            label="Kind of interval",
            advanced=True,
        ),
    )
    nonresponse: NonresponseRule = field(
        default="stop",
        metadata=parameter(
            "text",
            "At inaccessible or refused units and blanks: stop, or give their weight to the "
            "others of their stratum.",
            choices=get_args(NonresponseRule),
            label="On non-response",
        ),
    )
    nonresponse_by: str | None = field(
        default=None,
        metadata=parameter(
            "column",
            "Reweight inside each value of this column, or inside each cluster: cluster.",
            label="Reweight inside each",
            advanced=True,
        ),
    )
    using: str | Sequence[str] | None = field(
        default=None,
        metadata=parameter(
            "columns",
            "Calibrate on these columns of the frame, such as the last census. A column of text "
            "post-stratifies.",
            label="Calibrate on columns",
        ),
    )
    totals: Totals | None = field(
        default=None,
        metadata=parameter(
            "file",
            "Known totals for those columns, which may then be recorded ones: a table with the "
            "headings variable, class and total; or in Python a dict.",
            label="Table of known totals",
        ),
    )
    model: CalibrationModel = field(
        default="regression",
        metadata=parameter(
            "text",
            "How the variable follows those columns. classes takes their numbers as codes. "
            "small-area uses each domain's own totals.",
            choices=get_args(CalibrationModel),
            label="Calibration model",
            advanced=True,
        ),
    )
    skipped: SkipRule = field(
        default="omit",
        metadata=parameter(
            "text",
            "Where the form skipped the question: leave the unit out of the mean, or count it "
            "as 0.",
            choices=get_args(SkipRule),
            label="On a skipped question",
        ),
    )
    lonely: LonelyRule = field(
        default="none",
        metadata=parameter(
            "text",
            "The variance of a stratum with only one unit or cluster to go by.",
            choices=get_args(LonelyRule),
            label="Rule for a lonely stratum",
            advanced=True,
        ),
    )

    # Only a design whose traits name them takes the rest.
    predictor: Predictor | None = field(
        default=None,
        metadata=parameter(
            "text",
            "Adaptive: how to predict unreached units.",
            choices=get_args(Predictor),
            label="Predictor of unreached units",
            advanced=True,
        ),
    )
    rho: float | None = field(
        default=None,
        metadata=parameter(
            "number",
            "Adaptive: the model's correlation inside a PSU, if known.",
            label="Model's correlation",
            advanced=True,
        ),
    )
    sigma2: float | None = field(
        default=None,
        metadata=parameter(
            "number",
            "Adaptive: the model's variance, if known.",
            label="Model's variance",
            advanced=True,
        ),
    )
    area: str | None = field(
        default=None,
        metadata=parameter(
            "column",
            "Multistage: the crop area that weights the strata, for sukhatme.",
            label="Column of crop area",
            advanced=True,
        ),
    )

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if value is None:
                value = declared.default
            else:
                value = parameter_of(declared).checked(declared.name, value)
            object.__setattr__(self, declared.name, value)
        if not 0 < self.level < 1:
            raise refusal("level", self.level, "a share between 0 and 1, such as 0.95")

    @property
    def calibrates(self) -> bool:
        return bool(self.using) or self.totals is not None

    @property
    def reweights(self) -> bool:
        """Whether respondents may take on the weight of those who gave no answer."""
        return self.nonresponse == "reweight" or self.nonresponse_by is not None


class EstimateKeywords(TypedDict, total=False):
    """The fields of `EstimateOptions`, in the form that type checkers need for `**options`."""

    of: str | None
    where: str | None
    by: str | Sequence[str] | None
    per: str | None
    versus: str | int | tuple[str | int, ...] | None
    since: EarlierRound | None
    estimator: str | None
    level: float
    interval: IntervalRule
    nonresponse: NonresponseRule
    nonresponse_by: str | None
    using: str | Sequence[str] | None
    totals: Totals | None
    model: CalibrationModel
    skipped: SkipRule
    lonely: LonelyRule
    predictor: Predictor | None
    rho: float | None
    sigma2: float | None
    area: str | None


ESTIMATE_PARAMETERS: dict[str, Parameter] = {
    declared.name: parameter_of(declared) for declared in fields(EstimateOptions)
}
ESTIMATE_DEFAULTS = {declared.name: declared.default for declared in fields(EstimateOptions)}
#: The options that only some designs take.
DESIGN_OPTIONS = ("predictor", "rho", "sigma2", "area")
#: The options that say which figures are wanted of a variable, and not how they are worked out.
BREAKDOWN_OPTIONS = ("of", "where", "by", "per", "versus", "since")
