"""Strata, then villages, then fields, and perhaps plots (Sukhatme)."""
