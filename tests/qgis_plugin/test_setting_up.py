"""The set-up on imitations of QGIS's layouts. These parts import no QGIS."""

import sys
import zipfile
from pathlib import Path
from unittest.mock import Mock

import pytest

from spatialsample.cli.wheel import build_wheel
from spatialsample.qgis_plugin import environment
from spatialsample.qgis_plugin.interpreter import PluginError, Python, find_python

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="The imitations are shell scripts")
FULL = "python{}.{}".format(*sys.version_info)
MAC = "QGIS.app/Contents"
#: QGIS itself, its Python's prefix, and the interpreter.
LAYOUTS = {
    "OSGeo4W": (
        "QGIS 3.40/bin/qgis-ltr-bin.exe",
        "QGIS 3.40/apps/Python312",
        "QGIS 3.40/apps/Python312/python.exe",
    ),
    "conda on Windows": ("env/Library/bin/qgis.exe", "env", "env/python.exe"),
    "macOS 3": (f"{MAC}/MacOS/QGIS", "elsewhere", f"{MAC}/MacOS/bin/python3"),
    "macOS 4": (f"{MAC}/MacOS/QGIS", f"{MAC}/Frameworks", f"{MAC}/MacOS/{FULL}"),
    "Linux": ("usr/bin/python3", "usr", "usr/bin/python3"),
}


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


@pytest.fixture
def feedback():
    return Mock(isCanceled=lambda: False)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_finds_the_python_and_never_starts_qgis(tmp_path, monkeypatch, layout):
    qgis, prefix, python = (tmp_path / path for path in LAYOUTS[layout])
    monkeypatch.setattr(sys, "executable", script(qgis, f"touch {tmp_path}/started"))
    monkeypatch.setattr(sys, "base_prefix", str(prefix))
    monkeypatch.setenv("PYTHONPATH", "qgis")
    home = str(prefix) * (layout == "macOS 4")
    script(python, f'[ "$PYTHONHOME$PYTHONPATH" = "{home}" ] && echo 3 12')
    assert find_python() == Python(str(python), home or None)
    assert not (tmp_path / "started").exists()


def test_each_lack_has_its_remedy(tmp_path, feedback):
    with pytest.raises(PluginError, match=r"Python 3\.9.*3\.11 or later.*newer QGIS"):
        find_python(script(tmp_path / "old", "echo 3 9"))
    with pytest.raises(PluginError, match="No working Python"):
        find_python(str(tmp_path / "none"))
    bare = Python(script(tmp_path / "bare", "echo No module named venv >&2; exit 1"))
    with pytest.raises(PluginError, match="python3-venv"):
        environment.set_up(tmp_path / "private", bare, Path(), feedback)
    assert not (tmp_path / "private").exists()


def imitation(folder, version, needs=""):
    """A wheel of our name that has nothing to download."""
    with zipfile.ZipFile(
        path := folder / f"spatialsample-{version}-py3-none-any.whl", "w"
    ) as wheel:
        wheel.writestr("spatialsample/__init__.py", f"Sample = {version}")
        about = f"Metadata-Version: 2.1\nName: spatialsample\nVersion: {version}\n{needs}"
        tags = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
        for name, text in {"METADATA": about, "WHEEL": tags, "RECORD": ""}.items():
            wheel.writestr(f"spatialsample-{version}.dist-info/{name}", text)
    return path


@pytest.mark.slow
def test_an_upgrade_replaces_the_environment_only_when_it_is_whole(tmp_path, monkeypatch, feedback):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    private, base = tmp_path / "private", Python(sys.executable)
    first = environment.set_up(private, base, old := imitation(tmp_path, 1), feedback)
    assert environment.find_installation(private, old) == (first, True)
    with pytest.raises(PluginError, match="Check the network"):
        environment.set_up(
            private, base, imitation(tmp_path, 2, "Requires-Dist: folium\n"), feedback
        )
    new = imitation(tmp_path, 3)
    assert environment.find_installation(private, new) == (first, False)
    second = environment.set_up(private, base, new, feedback)
    assert second.run(["-c", "import spatialsample as ss; print(ss.Sample)"]).stdout == "3\n"
    assert len([*private.iterdir()]) == 1


def test_our_wheel_is_whole_and_always_the_same(tmp_path):
    name, data = build_wheel()
    (tmp_path / name).write_bytes(data)
    names = zipfile.ZipFile(tmp_path / name).namelist()
    assert {"spatialsample/output/web/map.js", "spatialsample/examples/velvadam.csv"} <= {*names}
    assert build_wheel() == (name, data)
