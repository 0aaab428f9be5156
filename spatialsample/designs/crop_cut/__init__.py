"""Crop-cutting plots in fields (Aggarwal)."""
