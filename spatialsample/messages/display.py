"""Text that a notebook shows as it would be printed."""

from html import escape


class Text(str):
    """A str that is shown with its line breaks, and not in quotes with `\\n` between the lines.

    >>> Text("Units   300\\nCRS     WGS 84")
    Units   300
    CRS     WGS 84
    """

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self)}</pre>"
