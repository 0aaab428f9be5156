"""Multistage sampling: villages in each stratum, then fields or households, then perhaps plots.

The source is P. V. Sukhatme, "Efficiency of Sub-sampling Designs in Yield Surveys".

`villages` draws the first stage. The second is in `fields` if the frame has the fields, and in
`listing` if the teams must list them. `two_stage` and `sukhatme` are the estimators.
"""
