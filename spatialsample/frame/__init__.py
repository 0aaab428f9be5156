"""Layers and tables in: ids, coordinate systems, sites and ground distance."""
