"""What users hold. Each object loads the heavier parts only when it needs them."""
