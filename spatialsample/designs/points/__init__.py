"""Points in an area, along lines, or on a raster."""
