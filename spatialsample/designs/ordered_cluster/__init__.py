"""Ordered cluster sampling (Chawla 1974)."""
