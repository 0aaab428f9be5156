"""What the files for the field are called."""

MAP, SHEET, PRINTOUT = "map.html", "sheet.xlsx", "print.html"
SAMPLE, PENDING = "sample.geojson", "pending.geojson"
