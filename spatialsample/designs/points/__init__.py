"""The design `Points`: points in an area, along lines, or on a raster.

`design` declares it and `method` carries it out. The ground on which points fall is a `territory`,
of three kinds: `areas`, `lines` and `pixels`.
"""
