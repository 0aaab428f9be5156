"""Multi-circular systematic sampling (Uthayakumaran).

Each *dimension* gives every unit a *label*, counted from 1. The units with the same label in all
dimensions form a *cell* of the *lattice*. A *start* is a random cell. From it the sample steps
through the labels of each dimension, and takes every cell whose labels were all stepped on.
"""
