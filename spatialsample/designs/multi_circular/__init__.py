"""Multi-circular systematic sampling (Uthayakumaran)."""
