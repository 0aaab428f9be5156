"""``gdf.sampling``: sampling straight from a GeoDataFrame."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from importlib.machinery import ModuleSpec
from os import PathLike
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spatialsample.api.design import Design
    from spatialsample.api.frame import Frame
    from spatialsample.api.sample import Sample


class Sampling:
    def __init__(self, layer: Any) -> None:
        self._layer = layer

    def frame(self, **options: Any) -> Frame:
        """The layer as a `Frame`, with that class's keywords."""
        from spatialsample.api.frame import Frame

        return Frame(self._layer, **options)

    def draw(
        self,
        design: Design,
        *,
        seed: int | None = None,
        measure: str | Iterable[str] = (),
        form: str | PathLike[str] | None = None,
        **options: Any,
    ) -> Sample:
        """Draw a sample. `options` are the keywords of `Frame`, such as `id`."""
        return design.draw(self.frame(**options), seed=seed, measure=measure, form=form)


def register() -> None:
    """Add the accessor now if pandas is loaded, and otherwise as soon as it is.

    Importing pandas here would make every ``--help`` wait for it.
    """
    if "pandas" in sys.modules:
        sys.modules["pandas"].api.extensions.register_dataframe_accessor("sampling")(Sampling)
    else:
        sys.meta_path.insert(0, _AfterPandas())


class _AfterPandas:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "pandas":
            return None
        others = (finder.find_spec(name, path) for finder in sys.meta_path if finder is not self)
        spec: Any = next(filter(None, others), None)
        if spec is not None:
            execute = spec.loader.exec_module

            def then_register(module: ModuleType) -> None:
                execute(module)
                if module.__name__ == "pandas":
                    sys.meta_path.remove(self)
                    register()

            spec.loader.exec_module = then_register
        return spec  # type: ignore[no-any-return]
