"""What the files for the field are called."""

MAP = "map.html"
SHEET = "sheet.xlsx"
#: A team's page to print.
PRINTOUT = "print.html"
#: All the selected units.
SAMPLE = "sample.geojson"
#: The units that are still to be visited.
PENDING = "pending.geojson"
#: The page on which points are labelled at a desk.
LABEL_PAGE = "label.html"
