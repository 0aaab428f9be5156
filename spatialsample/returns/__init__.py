"""What comes back from the field: reading, matching and recording it."""
