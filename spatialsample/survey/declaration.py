"""A design's parameters, declared once for every front end. Importing it loads no GIS library."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar

from spatialsample.survey.parameters import REQUIRED, Parameter


@dataclass(frozen=True, kw_only=True)
class Declaration(ABC):
    """Each field is declared with `parameter`."""

    #: Its name on the command line and in survey folders.
    _command: ClassVar[str]
    #: The arguments of a typical ``draw`` command.
    _example: ClassVar[str]
    #: The default comes first.
    _estimators: ClassVar[tuple[str, ...]]
    #: Keywords of `Sample.estimate` that only this design knows.
    _estimate_options: ClassVar[Mapping[str, Parameter]] = {}
    #: Whether it selects units of the frame, and not points in it; and which count says how many.
    _needs_units: ClassVar[bool] = True
    _first_stage: ClassVar[str | None] = "n"
    #: Where its `Method` is, as module:name. The registry fills it in.
    _method: ClassVar[str]

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                checked = field.metadata["parameter"].checked(field.name, value)
                object.__setattr__(self, field.name, checked)

    @property
    def _size_columns(self) -> list[str]:
        """The columns to which its probabilities are tuned."""
        own = (field.name for field in fields(self) if field.metadata["parameter"].sizes)
        return [column for name in own if (column := getattr(self, name))]

    @property
    def _has_plots(self) -> bool:
        return getattr(self, "plot", None) is not None

    @abstractmethod
    def __str__(self) -> str:
        """The design in words."""


@dataclass(frozen=True)
class Description:
    """What a front end needs to know of a kind of design."""

    example: str
    #: Those that must be given come first, and have no default.
    parameters: dict[str, Parameter]
    defaults: dict[str, Any]
    estimators: tuple[str, ...]
    estimate_options: Mapping[str, Parameter]
    needs_units: bool

    @classmethod
    def of(cls, kind: type[Declaration]) -> "Description":
        own = sorted(fields(kind), key=lambda field: field.default is not MISSING)
        return cls(
            kind._example,
            {field.name: field.metadata["parameter"] for field in own},
            {field.name: REQUIRED if field.default is MISSING else field.default for field in own},
            kind._estimators,
            kind._estimate_options,
            kind._needs_units,
        )
