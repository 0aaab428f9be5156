"""Bundled and synthetic data, and the demo's surveys."""
