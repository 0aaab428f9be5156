"""From a complete survey to estimates. Numbers only: `reporting` words and draws them."""
