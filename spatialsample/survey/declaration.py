"""What a design declares: its parameters and its traits. Importing it loads no GIS library."""

from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar, Self

from spatialsample.messages.keywords import refuse_unknown_keywords
from spatialsample.survey.parameters import REQUIRED, Parameter, parameter_of


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What the rest of the package needs to know about a kind of design."""

    #: Its name on the command line and in survey folders.
    command: str
    #: The arguments of a typical ``draw`` command.
    example: str
    #: Where its `Method` is, as module:name. That code is loaded only when it is needed.
    method: str
    #: The default comes first.
    estimators: tuple[str, ...]
    #: The default for an assessment of accuracy, if another makes the areas add up to the map's.
    accuracy_estimator: str | None = None
    #: Which of the `DESIGN_OPTIONS` of an estimate it takes.
    estimate_options: tuple[str, ...] = ()
    #: Whether it selects units of the frame, and not points inside them.
    selects_units: bool = True
    #: The parameter that says how many units or clusters the first stage draws.
    count_parameter: str | None = "n"
    #: The paper to cite for it.
    source: str = ""
    #: Whether it only describes a sample that was drawn elsewhere.
    is_adopted: bool = False


@dataclass(frozen=True, kw_only=True)
class Declaration(ABC):
    """A design's parameters. Each is a field whose metadata comes from `parameter`."""

    traits: ClassVar[Traits]

    def __new__(cls, *_: object, **keywords: object) -> Self:
        # The `__init__` that dataclasses write would refuse them with no hint.
        refuse_unknown_keywords(cls.__name__, keywords, [field.name for field in fields(cls)])
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            object.__setattr__(self, field.name, parameter_of(field).checked(field.name, value))

    @abstractmethod
    def __str__(self) -> str:
        """The design in words."""


def parameters_of(kind: type[Declaration]) -> dict[str, Parameter]:
    """A design's parameters by name, with those that must be given first."""
    required_first = sorted(fields(kind), key=lambda field: field.default is not MISSING)
    return {field.name: parameter_of(field) for field in required_first}


def defaults_of(kind: type[Declaration]) -> dict[str, Any]:
    """The default of each of a design's parameters, or `REQUIRED`."""
    return {
        field.name: REQUIRED if field.default is MISSING else field.default
        for field in fields(kind)
    }


def size_columns(design: Declaration) -> list[str]:
    """The frame's columns from which the design's probabilities follow."""
    names = [field.name for field in fields(design) if parameter_of(field).sizes]
    return [getattr(design, name) for name in names if getattr(design, name)]


def strata_column(design: Declaration) -> str | None:
    """The frame's column of strata, if the design has one."""
    return getattr(design, "strata", None)


def has_plots(design: Declaration) -> bool:
    """Whether the design's last stage is plots to harvest."""
    return getattr(design, "plot", None) is not None
