"""The state of a survey, and the interface that a design's method fulfils. No files."""
