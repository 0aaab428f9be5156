"""From a complete survey to its estimates: numbers only."""
