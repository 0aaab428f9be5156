"""Spatially balanced sampling: the local pivotal method and GRTS."""
