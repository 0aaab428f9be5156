"""The style sheets and scripts that are embedded in our pages."""

from importlib.resources import files


def read_assets(*names: str) -> str:
    """The text of these files of the folder ``web``, one after another."""
    folder = files("spatialsample.output") / "web"
    return "".join((folder / name).read_text("utf-8") for name in names)
