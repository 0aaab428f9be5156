"""Finding a file of the draw again, for a saved survey that does not hold it."""

from pathlib import Path

from spatialsample.frame.population import Population


def found_again(path: str, population: Population) -> Path | None:
    """The file at the path that the draw was given, or else at that path beside the survey folder.

    The caller must check that it still has the same contents.
    """
    places = [Path(path)]
    if population.folder is not None:
        places.append(population.folder.resolve().parent / path)
    return next((place for place in places if place.exists()), None)
