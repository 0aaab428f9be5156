"""Random and systematic sampling, with equal probabilities or in proportion to size."""
