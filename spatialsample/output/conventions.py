"""Colours and file options that all outputs share. It loads no GIS library."""

# Okabe and Ito's colours, which stay apart under each common kind of colour blindness. Their
# yellow is too pale on a base map, and Paul Tol's indigo and wine take its place.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
PINK, ORANGE, SKY = "#CC79A7", "#E69F00", "#56B4E9"
INDIGO, WINE, GREY, INK = "#332288", "#882255", "#777777", "#222222"
RED = "#B3261E"
#: Cynthia Brewer's yellow-green-blue, without the shades too dark to hatch.
RAMP = ("#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0")
CLUSTER_COLOURS = (BLUE, VERMILION, GREEN, PINK, INDIGO, ORANGE, WINE, SKY)

#: The hidden worksheet of a field sheet that holds its longer drop-down lists.
CHOICES_SHEET = "Lists of choices"
#: The column that marks a layer whose values are the frame's own.
REHEARSAL = "is_rehearsal"
