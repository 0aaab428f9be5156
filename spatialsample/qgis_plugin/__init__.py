"""A QGIS Processing provider that runs the installed command.

``spatialsample qgis-plugin`` zips this folder with a catalogue of the commands. It runs in QGIS's
own Python, which may be old, and so imports only ``qgis``, the standard library and itself.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
