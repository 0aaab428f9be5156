"""A sample that was drawn elsewhere, taken as a stratified sample of units or of clusters.

`adopt` reads the `layer`, gets its weights from `stated` figures or from the frame (`in_frame`),
and records its other columns.
"""
