"""Layers in: ids, coordinate systems, sites and ground distance."""
