"""Frames and samples as users hold them, field returns, and the survey folder."""
