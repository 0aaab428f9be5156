"""Colours and names that all outputs share. It loads no GIS library."""

# Okabe and Ito's colours, which stay apart under each common kind of colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
# Their yellow is too pale on a base map, and these two of Paul Tol's take its place.
INDIGO = "#332288"
WINE = "#882255"

GREY = "#777777"
INK = "#222222"
RED = "#B3261E"

#: For choropleths: Cynthia Brewer's yellow-green-blue, without the shades too dark to hatch.
RAMP = ("#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0")
#: For change: her purple-orange, each from the least to the most.
RISES = ("#d8daeb", "#b2abd2", "#8073ac", "#6a4c9c")
FALLS = ("#fee0b6", "#fdb863", "#e08214", "#b35806")
NO_CHANGE = "#fafafa"
NO_ESTIMATE = "#d4d4d4"
CLUSTER_COLOURS = (BLUE, VERMILION, GREEN, PINK, INDIGO, ORANGE, WINE, SKY)

#: The hidden worksheet of a field sheet that holds its longer drop-down lists.
CHOICES_SHEET = "Lists of choices"
#: A measure of this name holds the true class, by which a map is judged.
REFERENCE = "reference"
#: The column that names each point in a file that the page for labelling saved.
LABEL_KEY = "label_key"
#: The column that marks a layer as a rehearsal: its values come from the frame, not the field.
REHEARSAL = "is_rehearsal"
