"""What the files for the field are called."""

MAP, SHEET = "map.html", "sheet.xlsx"
SAMPLE, PENDING = "sample.geojson", "pending.geojson"
