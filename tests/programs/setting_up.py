"""Run in QGIS's own Python: set the plugin up, with the Python that wrote the zip gone."""

import os

from in_profile import finish, ids, profile, refusal, run, seen
from qgis import core


def environments():
    return len([*profile.rglob("pyvenv.cfg")])


draw = {"INPUT": "fields.gpkg", "ID": "field", "N": "9", "SEED": 7, "MEASURE": "y"}
seen["before"], seen["unasked"] = refusal("simple", **draw), environments()
stopping = core.QgsProcessingFeedback()
stopping.progressChanged.connect(lambda done: done > 12 and stopping.cancel())
seen["cancelled"] = refusal("setup", feedback=stopping), environments()
os.environ["PIP_NO_INDEX"] = "1"
seen["offline"] = refusal("setup"), environments()
del os.environ["PIP_NO_INDEX"]
seen["python"] = run("setup")["INTERPRETER"]
seen["ids"] = ids(run("simple", **draw))
run("record", FOLDER="simple", RETURNS="returns.csv")
found = run("estimate", FOLDER="simple", VARIABLES="y")
seen["figures"] = found["TOTAL"], found["TOTAL_SE"]

(wheel,) = profile.rglob("spatialsample-*.whl")
# The same files under another comment stand for a newer build.
wheel.write_bytes(wheel.read_bytes()[:-2] + b"\x01\x00!")
told = core.QgsProcessingFeedback()
run("status", told, FOLDER="simple")
seen["outdated"] = told.textLog()
finish()
