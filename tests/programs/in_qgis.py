"""Run in QGIS's own Python: use every algorithm.

It works in the current folder, and leaves what it saw in seen.json.
"""

import json
import sys
from pathlib import Path

from in_profile import context, finish, ids, project, refusal, registry, run, seen
from qgis import core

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
again = {"RASTER": "map.tif", "TABLE": str(Path("accuracy.csv").resolve())}
seen["again"] = run("accuracy", FOLDER="raster", REFERENCE="seen", **again)["OVERALL"]

to_label = {"RASTER": "map.tif", "N": "2", "MEASURE": "reference", "OUTPUT": shown}
layer = context.getMapLayer(run("points", FOLDER="to label", **to_label)["OUTPUT"])
context.layerToLoadOnCompletionDetails(layer.id()).postProcessor().postProcessLayer(
    layer, context, None
)
seen["drop-down"] = layer.fields().field("reference").editorWidgetSetup().config()["map"]

enriched = run("enrich", INPUT="cells.gpkg", RASTER="map.tif", NAME="m")["OUTPUT"]
zones = run("stratify", INPUT=enriched, BY="code", K=2)["OUTPUT"]
seen["zones"] = [cell["zone"] for cell in context.getMapLayer(zones).getFeatures() if cell["m"]]
run("stratifyraster", RASTER="map.tif", K=2, OUTPUT=str(Path("classes.tif").resolve()))
run("adopt", INPUT="cells.gpkg", POPULATION="40", FOLDER="adopted")
run("enrichsurvey", FOLDER="adopted", RASTER="map.tif", NODATA="9", NAME="cover")
points = str(Path("n.csv").resolve())
run("size", RASTER="map.tif", NODATA="2", MARGIN=0.1, ACCURACIES="0.9", OUTPUT=points)
seen["class area"] = run(
    "compareraster", RASTER="map.tif", VARIABLE="class = 1", DESIGNS="points --n 4", REPLICATES=10
)["TOTAL"]

seen["inspected"] = run("inspect", INPUT="fields.gpkg", ID="field", TOUCHING=0)["TEXT"]
seen["status"] = run("status", FOLDER="balanced")["TEXT"]
in_clusters = {"MARGIN": 0.05, "PROPORTION": 0.2, "CLUSTER_SIZE": 20, "ICC": 0.02}
seen["size"] = run("size", **in_clusters, OUTPUT=None)["CLUSTERS"]
steps, watching = [], core.QgsProcessingFeedback()
watching.progressChanged.connect(steps.append)
compared = {"VARIABLE": "production", "DESIGNS": "simple --n 5\nsimple --n 9", "REPLICATES": 200}
seen["compared"] = json.loads(run("compare", watching, INPUT="fields.gpkg", **compared)["JSON"])
seen["steps"] = [step for step in steps if step > 30]
run("record", FOLDER="multistage", REHEARSE=True)
seen["efficiency"] = run("efficiency", FOLDER="multistage", VARIABLE="production")["MEAN"]

by_village = {"VARIABLES": "production", "BY": "village", "OUTPUT": shown}
layer = context.getMapLayer(run("estimate", FOLDER="multistage", **by_village)["OUTPUT"])
context.layerToLoadOnCompletionDetails(layer.id()).postProcessor().postProcessLayer(
    layer, context, None
)
seen["domains"] = sorted(str(each["reliability"]) for each in layer.getFeatures())
seen["classes"] = [rule.label() for rule in layer.renderer().rootRule().children()]
seen["no shapes"] = run("estimate", FOLDER="balanced", VARIABLES="y", BY="y", OUTPUT=shown)["TOTAL"]

# The ids look like dates, the layer has an fid, and no folder is named.
plots = {"INPUT": "numbered.gpkg", "ID": "number", "PLOT": "10x5m", "PLOTS": 2, "SEED": 2**40 + 1}
saved = run("cropcut", **plots, FOLDER=None, OUTPUT="plots.gpkg", CONTEXT=["cells.gpkg"])
seen["saved"], seen["documents"] = ids(saved), saved["FOLDER"]
project.setPresetHomePath(str(Path("project").resolve()))
drawn = run(
    "simple", INPUT="numbered.gpkg", ID="number", N="12", MEASURE="y", FOLDER="TEMPORARY_OUTPUT"
)
seen["numbers"], seen["beside"] = ids(drawn), drawn["FOLDER"]
filled = context.getMapLayer(drawn["OUTPUT"])
column = filled.fields().indexOf("y")
filled.dataProvider().changeAttributeValues(
    {each.id(): {column: 3} for each in filled.getFeatures()}
)
after = run("record", FOLDER=drawn["FOLDER"], RETURNS_LAYER=filled)["OUTPUT"]
seen["after"] = [each["status"] for each in context.getMapLayer(after).getFeatures()]
seen["unsaved"] = refusal("status", FOLDER=drawn["FOLDER"], OUTPUT="polygons.gpx")
listed = core.QgsVectorLayer("seen.csv", "list", "ogr")
seen["listed"] = ids(run("simple", INPUT=listed, ID="id", N="4", KEEP_EMPTY=True, FOLDER="list"))

run("simple", INPUT="fields.gpkg", ID="field", N="5", SEED=1, FOLDER="growing")
run("record", FOLDER="growing", REHEARSE=True)
more = str(Path("more.csv").resolve())
seen["more"] = run("sizemore", FOLDER="growing", VARIABLE="production", MARGIN=0.1, OUTPUT=more)[
    "N"
]
seen["grown"] = ids(run("add", FOLDER="growing", N=more, SEED=2))
seen["undone"] = ids(run("undo", FOLDER="growing"))

seen["repeated"] = ids(run("repeat", EARLIER="balanced", FOLDER="later"))
run("record", FOLDER="later", RETURNS="returns.csv")
since = {"SINCE": "balanced", "TITLE": "A year on", "FIGURE": str(Path("change.svg").resolve())}
changed = run("estimate", FOLDER="later", VARIABLES="y > 1", WHERE="frame.field > 20", **since)
seen["change"] = json.loads(changed["JSON"])["change"]["total"]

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
seen["no clusters"] = refusal("orderedcluster", INPUT="fields.gpkg", CLUSTERS=0, WITHIN="4km")
seen["no rehearsal"] = refusal("record", FOLDER="balanced", RETURNS="returns.csv", WITHIN_CV=0.1)
seen["possible ids"] = run("inspect", INPUT="fields.gpkg")["TEXT"]
seen["missing"] = []
for python in ("/nowhere/python", sys.executable):
    core.QgsSettings().setValue("spatialsample/python", python)
    seen["missing"].append(refusal("record", FOLDER="simple", REHEARSE=True))
seen["algorithms"] = {
    each.id(): each.shortHelpString()
    for each in registry.providerById("spatialsample").algorithms()
}
finish()
