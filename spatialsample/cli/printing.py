"""How results look in a terminal."""

import re
from collections.abc import Mapping


def facts(lines: Mapping[str, object]) -> str:
    """Labels and values in two columns."""
    width = max(map(len, lines)) + 3
    return "\n".join(
        label.ljust(width) + str(value).replace("\n", "\n" + " " * width)
        for label, value in lines.items()
    )


def quoted(argument: object) -> str:
    """An argument of a suggested command, in the quotes that every shell knows."""
    return str(argument) if re.fullmatch(r"[\w./\\:-]+", str(argument)) else f'"{argument}"'
