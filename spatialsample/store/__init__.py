"""The survey folder."""
