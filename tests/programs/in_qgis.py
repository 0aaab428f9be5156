"""Run in QGIS's own Python: install the zip into a fresh profile, and use every algorithm.

It works in the current folder, and leaves what it saw in seen.json.
"""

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


for name, parameters in json.loads(Path("draws.json").read_text()).items():
    seen[name] = ids(run(name, INPUT="fields.gpkg", ID="field", SEED=7, **parameters))

fields = core.QgsVectorLayer("fields.gpkg", "fields", "ogr")
memory = fields.materialize(core.QgsFeatureRequest())
project.addMapLayers([fields, memory])
memory.selectByExpression("field <= 5")
selected = core.QgsProcessingFeatureSourceDefinition(memory.id(), True)
seen["selected"] = ids(run("simple", INPUT=selected, ID="field", N="5", FOLDER="selected"))
fields.setSubsetString("field between 7 and 9")
shown = core.QgsProcessingOutputLayerDefinition("memory:", project)
filtered = run("simple", INPUT=fields, ID="field", N="3", FOLDER="filtered", OUTPUT=shown)
seen["filtered"], seen["map"] = ids(filtered), filtered["MAP"]
layer = context.getMapLayer(filtered["OUTPUT"])
context.layerToLoadOnCompletionDetails(layer.id()).postProcessor().postProcessLayer(
    layer, context, None
)
seen["styles"] = [category.label() for category in layer.renderer().categories()]

cells = run("grid", INPUT="villages.gpkg", CELL="200m", SHAPE=1)["OUTPUT"]
seen["cells"] = context.getMapLayer(cells).featureCount()
run("export", FOLDER="simple", FORMAT=4, TEAMS=2, OUTPUT="kits")
run("record", FOLDER="balanced", RETURNS="returns.csv")
seen["total"] = run("estimate", FOLDER="balanced", VARIABLES="y", REPORT="report.html")["TOTAL"]

seen["on raster"] = ids(run("points", RASTER="map.tif", BY_CLASS=True, N="2", FOLDER="raster"))
run("record", FOLDER="raster", RETURNS="seen.csv")
seen["accuracy"] = run("accuracy", FOLDER="raster", REFERENCE="seen")["OVERALL"]

enriched = run("enrich", INPUT="cells.gpkg", RASTER="map.tif", NAME="m")["OUTPUT"]
zones = run("stratify", INPUT=enriched, BY="code", K=2)["OUTPUT"]
seen["zones"] = [cell["zone"] for cell in context.getMapLayer(zones).getFeatures() if cell["m"]]
run("stratifyraster", RASTER="map.tif", K=2, OUTPUT=str(Path("classes.tif").resolve()))

model = core.QgsProcessingModelAlgorithm("rehearsal")
source = core.QgsProcessingModelChildParameterSource
steps = {
    "simple": {"INPUT": "fields.gpkg", "ID": "field", "N": "9", "SEED": 7},
    "record": {"REHEARSE": True},
    "estimate": {"VARIABLES": "production"},
}
for before, (name, parameters) in zip([None, *steps], steps.items(), strict=False):
    child = core.QgsProcessingModelChildAlgorithm(f"spatialsample:{name}")
    child.setChildId(name)
    for key, value in parameters.items():
        child.addParameterSources(key, [source.fromStaticValue(value)])
    if before:
        child.addParameterSources("FOLDER", [source.fromChildOutput(before, "FOLDER")])
    model.addChildAlgorithm(child)
results = model.run({}, context, core.QgsProcessingFeedback(), {}, False)[0]
seen["model"] = results["CHILD_RESULTS"]["estimate"]["TOTAL"]

cancelled = core.QgsProcessingFeedback()
cancelled.progressChanged.connect(lambda done: done > 30 and cancelled.cancel())
seen["cancelled"] = refusal(
    "simple", feedback=cancelled, INPUT="fields.gpkg", N="2", FOLDER="cancelled"
)
seen["mistake"] = refusal(
    "orderedcluster", INPUT="fields.gpkg", CLUSTERS=2, WITHIN="4", FOLDER="no"
)
seen["missing"] = []
for python in ("/nowhere/python", sys.executable):
    core.QgsSettings().setValue("spatialsample/python", python)
    seen["missing"].append(refusal("record", FOLDER="simple", REHEARSE=True))
seen["algorithms"] = {
    each.id(): each.shortHelpString()
    for each in registry.providerById("spatialsample").algorithms()
}
Path("seen.json").write_text(json.dumps(seen))
# QGIS may crash in tearing down what Python still refers to.
os._exit(0)
