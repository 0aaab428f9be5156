"""What a user declares: a design and its parameters. Importing it loads no GIS library."""

from __future__ import annotations

import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

from spatialsample.errors import InputError, note
from spatialsample.survey.parameters import Parameter

if TYPE_CHECKING:
    from spatialsample.frame.population import Population
    from spatialsample.survey.demo import Demo
    from spatialsample.survey.frame import Frame
    from spatialsample.survey.method import Method
    from spatialsample.survey.sample import Sample

SEED = Parameter("count", "The same seed gives the same sample. One is made if none.", least=0)


@dataclass(frozen=True, kw_only=True)
class Design(ABC):
    """A way to select units, with known probabilities. Each field is declared with `parameter`."""

    #: Its name on the command line and in survey folders.
    _command: ClassVar[str]
    #: The arguments of a typical ``draw`` command.
    _example: ClassVar[str]
    #: The default comes first.
    _estimators: ClassVar[tuple[str, ...]]
    #: Keywords of `Sample.estimate` that only this design knows.
    _estimate_options: ClassVar[Mapping[str, Parameter]] = {}

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                checked = field.metadata["parameter"].checked(field.name, value)
                object.__setattr__(self, field.name, checked)

    def draw(
        self, frame: Frame, *, seed: int | None = None, measure: str | Iterable[str] = ()
    ) -> Sample:
        """Draw a sample. `measure` names the values that the field teams will fill in."""
        import numpy as np

        from spatialsample.survey.sample import Sample
        from spatialsample.survey.survey import Survey

        method = self._method(population_of(frame))
        used = secrets.randbelow(10**9) if seed is None else SEED.checked("seed", seed)
        survey = Survey.begin(method, method.choose(np.random.default_rng(used)), used, measure)
        if seed is None:
            note(f"The seed is {used}. Give it as --seed to draw this sample again.")
        return Sample(survey)

    def replay(self, frame: Frame, selected: Any, *, measure: str | Iterable[str] = ()) -> Sample:
        """Take up a sample drawn elsewhere. One that this design cannot give is refused."""
        from spatialsample.survey.sample import Sample
        from spatialsample.survey.survey import Survey

        return Sample(Survey.begin(self._method(population_of(frame)), selected, None, measure))

    @property
    def _size_columns(self) -> list[str]:
        """The columns to which its probabilities are tuned."""
        own = (field.name for field in fields(self) if field.metadata["parameter"].sizes)
        return [column for name in own if (column := getattr(self, name))]

    @classmethod
    def _demo(cls) -> Demo | None:
        """A survey of this design for ``demo`` to run, if it has one."""
        return None

    @abstractmethod
    def _method(self, population: Population) -> Method[Any]:
        """The design at work on one population. Import it here, to keep ``--help`` quick."""

    @abstractmethod
    def __str__(self) -> str:
        """The design in words."""


def population_of(frame: Frame) -> Population:
    from spatialsample.survey.frame import Frame

    if not isinstance(frame, Frame):
        raise InputError(
            f"A design needs a Frame, not a {type(frame).__name__}. "
            "Make one with read_frame(path, id=...) or Frame(gdf, id=...)."
        )
    return frame._population
