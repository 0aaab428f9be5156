"""The statistics of a survey, on plain arrays: no geometry and no files.

A design builds an `Estimator` from `formulas/`. The steps in `adjustments/` allow for what happened
in the field. Then `inference/` gives totals, means and intervals. `planning/` serves before a draw.

Everywhere, y is the value of a unit, π its probability of selection, and w its weight.
"""
