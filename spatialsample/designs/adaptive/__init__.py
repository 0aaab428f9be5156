"""Adaptive cluster sampling (Thompson 1990; Salehi and Seber 1997; Pal and Patra 2024)."""
