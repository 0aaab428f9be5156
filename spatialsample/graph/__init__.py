"""Neighbour graphs: found through an R-tree, and kept in CSR arrays."""
