"""A QGIS Processing provider whose algorithms run our command line in a subprocess.

``spatialsample qgis-plugin`` zips this folder with a catalogue of the commands. It runs in QGIS's
own Python, which may be old, and so imports only ``qgis``, the standard library and itself.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """Make the plugin. QGIS calls this with its main interface."""
    from .plugin import Plugin

    return Plugin(iface)
