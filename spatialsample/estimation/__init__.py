"""Formulas on plain arrays: no geometry and no files."""
