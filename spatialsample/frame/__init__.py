"""The sampling frame: from the user's file to a checked list of units with places on the earth.

- Reading a layer: `layers` chooses between `gis` (with `archives` and `shapefiles`) and `points`
  (with `column_types` and `degrees`).
- Checking it: `checks`, with `shapes`, `plausibility` and `datums`. The result is a
  `population.Population`, which the rest of the package works with.
- Rasters: `raster` (with `bands` and `no_data`) reads one, and `classes` (with `census`, `legend`,
  `attribute_table` and `web_mercator`) makes a frame of it.
- Measuring: `ground`, `distance`, `curve` and `nearest`.
- Preparing a layer to sample from: `grid` and `zonal`.
"""
