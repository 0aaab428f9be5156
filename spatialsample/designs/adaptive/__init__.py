"""Adaptive cluster sampling (Thompson 1990; Salehi and Seber 1997; Pal and Patra 2024).

A *network* is a group of connected units that meet the condition. An *edge unit* is a neighbour
of a network that fails it. The initial sample is *wave* 1, and each wave's units that meet the
condition bring their neighbours into the next.
"""
