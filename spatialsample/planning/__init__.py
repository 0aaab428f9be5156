"""Comparing designs, sample size, efficiency, and their reports."""
