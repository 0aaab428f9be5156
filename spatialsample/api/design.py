"""A design as users hold it. Importing it loads no GIS library."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from spatialsample.survey.declaration import Declaration

if TYPE_CHECKING:
    from spatialsample.api.frame import Frame
    from spatialsample.api.sample import Sample


@dataclass(frozen=True, kw_only=True)
class Design(Declaration):
    """A way to select units, with known probabilities."""

    def draw(
        self,
        frame: Frame,
        *,
        seed: int | None = None,
        measure: str | Iterable[str] = (),
        form: str | PathLike[str] | None = None,
    ) -> Sample:
        """Draw a sample. `measure` names the values that the field teams will fill in.

        `form` is their questionnaire, as an XLSForm, whose questions are measures too.
        """
        from spatialsample.api.selecting import drawn

        return drawn(self, frame, seed, measure, form)

    def replay(
        self,
        frame: Frame,
        selected: Any,
        *,
        measure: str | Iterable[str] = (),
        form: str | PathLike[str] | None = None,
    ) -> Sample:
        """Take up a sample drawn elsewhere. One that this design cannot give is refused."""
        from spatialsample.api.selecting import replayed

        return replayed(self, frame, selected, measure, form)

    def _at_work(self, frame: Frame) -> Any:
        from spatialsample.api.selecting import method_for

        return method_for(self, frame)
