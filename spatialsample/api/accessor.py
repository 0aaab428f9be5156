"""``gdf.sampling``: sampling straight from a GeoDataFrame.

Importing the package imports this module, so it loads no GIS library, and not even pandas.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from importlib.machinery import ModuleSpec
from os import PathLike
from types import ModuleType
from typing import TYPE_CHECKING, Any

from spatialsample.messages.keywords import checks_keywords

if TYPE_CHECKING:
    from spatialsample.api.design import Design
    from spatialsample.api.frame import Frame
    from spatialsample.api.sample import Sample


class Sampling:
    """Sample from a GeoDataFrame, as ``gdf.sampling``. Importing spatialsample adds it.

    Parameters
    ----------
    layer
        The GeoDataFrame. pandas passes it when you write ``gdf.sampling``.

    Examples
    --------
    >>> villages = ss.example("villages")
    >>> sample = villages.sampling.draw(ss.Simple(n=10), id="code", seed=7)
    >>> len(sample.units)
    10
    """

    def __init__(self, layer: Any) -> None:
        self._layer = layer

    @checks_keywords
    def frame(
        self,
        *,
        id: str | None = None,
        title: str | None = None,
        dissolve: bool = False,
        drop_empty: bool = False,
        keep_empty: bool = False,
        name: str = "the frame",
    ) -> Frame:
        """Check the layer, and make a sampling frame of it. The same as ``ss.Frame(gdf)``.

        Parameters
        ----------
        id
            The column that identifies a unit. Without it, units are numbered from 1 in row order.
        title
            The column of the units' names. By default, one that looks like names.
        dissolve
            Join the rows that share an id into one unit.
        drop_empty
            Leave out the units that have no place. No estimate then covers them.
        keep_empty
            Keep the units that have no place. A plain DataFrame will then do.
        name
            What maps and messages call the frame.

        Returns
        -------
        Frame
            The units, ready to inspect or to draw from.

        Examples
        --------
        >>> ss.example("villages").sampling.frame(id="code", name="the district")
        <Frame of the district: 300 polygons in WGS 84 / UTM zone 43N>
        """
        from spatialsample.api.frame import Frame

        return Frame(
            self._layer,
            id=id,
            title=title,
            dissolve=dissolve,
            drop_empty=drop_empty,
            keep_empty=keep_empty,
            name=name,
        )

    @checks_keywords
    def draw(
        self,
        design: Design,
        *,
        seed: int | None = None,
        measure: str | Iterable[str] = (),
        form: str | PathLike[str] | None = None,
        id: str | None = None,
        title: str | None = None,
        dissolve: bool = False,
        drop_empty: bool = False,
        keep_empty: bool = False,
        name: str = "the frame",
    ) -> Sample:
        """Draw a sample from the layer. The same as ``design.draw(ss.Frame(gdf))``.

        Parameters
        ----------
        design
            How to select the units, such as ``ss.Balanced(n=30)``.
        seed
            The same seed gives the same sample. Without one, a seed is made and a warning names it.
        measure
            The name, or the names, of the values that the field teams will fill in.
        form
            The path of the teams' questionnaire, as an XLSForm. Its questions are measures too.
        id
            The column that identifies a unit. Without it, units are numbered from 1 in row order.
        title
            The column of the units' names. By default, one that looks like names.
        dissolve
            Join the rows that share an id into one unit.
        drop_empty
            Leave out the units that have no place. No estimate then covers them.
        keep_empty
            Keep the units that have no place. A plain DataFrame will then do.
        name
            What maps and messages call the frame.

        Returns
        -------
        Sample
            The selected units, with their weights.

        Examples
        --------
        >>> villages = ss.example("villages")
        >>> design = ss.Simple(n=4, strata="block")
        >>> sample = villages.sampling.draw(design, id="code", seed=7, measure="cattle")
        >>> sample.visits_left
        20
        """
        frame = self.frame(
            id=id,
            title=title,
            dissolve=dissolve,
            drop_empty=drop_empty,
            keep_empty=keep_empty,
            name=name,
        )
        return design.draw(frame, seed=seed, measure=measure, form=form)


def register() -> None:
    """Add the accessor now if pandas is loaded, and otherwise as soon as it is.

    Importing pandas here would make every ``--help`` wait for it.
    """
    if "pandas" in sys.modules:
        pandas = sys.modules["pandas"]
        pandas.api.extensions.register_dataframe_accessor("sampling")(Sampling)
    else:
        sys.meta_path.insert(0, _PandasImportHook())


class _PandasImportHook:
    """A finder for `sys.meta_path` that registers the accessor just after pandas is imported.

    It finds nothing itself. It lets the usual finders find pandas, and adds a step to the loader.
    """

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "pandas":
            return None
        for finder in sys.meta_path:
            if finder is self:
                continue
            spec = finder.find_spec(name, path)
            if spec is not None:
                self._register_after_loading(spec.loader)
                return spec
        return None

    def _register_after_loading(self, loader: Any) -> None:
        execute = loader.exec_module

        def execute_and_register(module: ModuleType) -> None:
            execute(module)
            # One loader may serve many modules, as it does for a zip or a frozen program.
            if module.__name__ == "pandas":
                sys.meta_path.remove(self)
                register()

        loader.exec_module = execute_and_register
