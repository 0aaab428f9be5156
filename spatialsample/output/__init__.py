"""Maps, reports, sheets, forms and GIS files. They take GeoDataFrames, and know no design."""
