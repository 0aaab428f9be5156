"""Which units of a frame are neighbours, and short routes through units.

A `Rule` says what makes two units neighbours. A `Search` finds them, by distance, by contiguity or
from a list. An `Adjacency` keeps what was found. Here a unit is known by its row in the frame.
"""
