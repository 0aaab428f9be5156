"""A design as users hold it. Importing it loads no GIS library."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from spatialsample.messages.keywords import checks_keywords
from spatialsample.survey.declaration import Declaration

if TYPE_CHECKING:
    from spatialsample.api.frame import Frame
    from spatialsample.api.sample import Sample


@dataclass(frozen=True, kw_only=True)
class Design(Declaration):
    """A way to select units, with known probabilities. Every design is a kind of this.

    Examples
    --------
    >>> isinstance(ss.Simple(n=30), ss.Design)
    True
    """

    @checks_keywords
    def draw(
        self,
        frame: Frame,
        *,
        seed: int | None = None,
        measure: str | Iterable[str] = (),
        form: str | PathLike[str] | None = None,
    ) -> Sample:
        """Draw a sample.

        Parameters
        ----------
        frame
            The units to draw from.
        seed
            The same seed gives the same sample. With none, one is made, shown and kept.
        measure
            The names of the values that the field teams will fill in.
        form
            The teams' questionnaire, as an XLSForm. Its questions are measures too.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=3).draw(frame, seed=7, measure="cattle")
        >>> sample.units["id"].tolist()
        [1187, 1206, 1282]
        """
        from spatialsample.api.selecting import drawn

        return drawn(self, frame, seed, measure, form)

    @checks_keywords
    def replay(
        self,
        frame: Frame,
        selected: Any,
        *,
        measure: str | Iterable[str] = (),
        form: str | PathLike[str] | None = None,
    ) -> Sample:
        """Take up a sample that was drawn elsewhere. One that this design cannot give is refused.

        Parameters
        ----------
        frame
            The units that it was drawn from.
        selected
            What was drawn. Each design's own help says in what form: mostly a list of ids.
        measure, form
            As in `draw`.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> ss.Simple(n=3).replay(frame, [1004, 1120, 1257]).units["weight"].tolist()
        [100.0, 100.0, 100.0]
        """
        from spatialsample.api.selecting import replayed

        return replayed(self, frame, selected, measure, form)

    def _method_on(self, frame: Frame) -> Any:
        from spatialsample.api.selecting import method_for

        return method_for(self, frame)
