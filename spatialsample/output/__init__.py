"""Maps, GeoJSON and sheets. They take GeoDataFrames, and know no design."""
