"""For QGIS's own Python: the zip, installed into a fresh profile in the current folder."""

import json
import os
import sys
import zipfile
from pathlib import Path

from qgis import core, utils

profile = Path("profile").resolve()
application = core.QgsApplication([], False, str(profile))
application.initQgis()
zipfile.ZipFile("spatialsample.zip").extractall(profile / "python" / "plugins")
utils.plugin_paths = [str(profile / "python" / "plugins")]
sys.path += utils.plugin_paths
utils.updateAvailablePlugins()
assert utils.loadPlugin("spatialsample_qgis")
assert utils.startProcessingPlugin("spatialsample_qgis")
# If these reached the command, it could not start.
os.environ.update(PYTHONHOME="/nowhere", PROJ_DATA="/nowhere", PROJ_LIB="/nowhere")

registry, project = application.processingRegistry(), core.QgsProject.instance()
context, seen = core.QgsProcessingContext(), {"version": core.Qgis.QGIS_VERSION, "ran": []}
context.setProject(project)


def run(name, feedback=None, **parameters):
    algorithm = registry.createAlgorithmById(f"spatialsample:{name}")
    defaults = {"OUTPUT": "memory:"} | ({"FOLDER": name} if "INPUT" in parameters else {})
    parameters = defaults | parameters
    valid, message = algorithm.checkParameterValues(parameters, context)
    assert valid, message
    seen["ran"].append(algorithm.id())
    return algorithm.run(parameters, context, feedback or core.QgsProcessingFeedback(), {}, False)[
        0
    ]


def ids(results):
    layer = core.QgsProcessingUtils.mapLayerFromString(results["OUTPUT"], context)
    return [unit["id"] for unit in layer.getFeatures()]


def refusal(name, **parameters):
    try:
        run(name, **parameters)
    except core.QgsProcessingException as error:
        return str(error)
    return None


def finish():
    Path("seen.json").write_text(json.dumps(seen))
    # QGIS may crash in tearing down what Python still refers to.
    os._exit(0)
