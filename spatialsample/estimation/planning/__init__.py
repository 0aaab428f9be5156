"""Formulas for planning a survey: strata, their shares of the sample, and two-stage gains."""
