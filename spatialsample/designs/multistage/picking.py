"""Picking from a team's own list by random numbers: in Python, in a sheet and in a form."""

from spatialsample.output.calculations import Formula, Step

DIGITS = 6
PLACE = "list_number"


def rounded_up(number: float) -> int:
    """Of a random number times a count, whatever the last bits of that product."""
    return int(number + 0.9999995)


def rounding_up(formula: str) -> str:
    return f"int({formula} + 0.9999995)"


def picked(randoms: list[float], listed: int) -> list[int]:
    """Places on a list, by the rule on the sheet. They are a simple random sample.

    >>> picked([0.35, 0.35, 0.99], listed=10)
    [4, 5, 10]
    """
    places: list[int] = []
    for random in randoms[:listed]:
        place = rounded_up(random * (listed - len(places)))
        for earlier in sorted(places):
            place += earlier <= place
        places.append(place)
    return places


def rule(word: str) -> str:
    return (
        f"List the village's {word}, and enter their number on one of its rows. On paper, row by "
        f"row: multiply random by the {word} not yet picked, round up, and count that far down "
        "the list, skipping picked ones."
    )


def in_a_sheet(word: str, village: range, at: int, plots: int) -> Formula:
    """For the row `at`, among those of a village. Each pick has as many rows as `plots`."""
    turn, first = (at - village[0]) // plots, village[0]
    listed = f"max({{{word}@{first}:{village[-1]}}})"
    place = rounding_up(f"{{random}} * ({listed} - {turn})")
    if turn:
        # An earlier pick is skipped if fewer unpicked ones than this place come before it.
        earlier = f"{{{PLACE}@{first}:{first + turn * plots - 1}}}"
        before = f'countif({earlier}, "<" & {earlier}) / {plots}'
        place += f" + sumproduct(--({earlier} - {before} <= {place})) / {plots}"
    return Formula(f'if({listed} > {turn}, {place}, "")')


def in_a_form(word: str, one: str, picks: int) -> list[Step]:
    """A form is for one pick. Its place among the unpicked is carried back through the earlier."""
    steps = [
        Step("ask", word, f"List the village's {word}, and enter their number."),
        Step("calculate", "turn", "count-selected({randoms})"),
    ]
    later, enough = "0", f"{{{word}}} >= {{turn}}"
    for turn in range(picks, 0, -1):
        own = rounding_up(
            f"number(selected-at({{randoms}}, {turn - 1})) * ({{{word}}} - {turn - 1})"
        )
        moved = f"{later} + if({later} >= {own}, 1, 0)"
        name = f"place_{turn}" if turn > 1 else PLACE
        steps.append(
            Step(
                "calculate",
                name,
                f"if({{turn}} < {turn}, 0, if({{turn}} = {turn}, {own}, {moved}))",
                enough,
            )
        )
        later = f"{{{name}}}"
    return [
        *steps,
        Step("note", "pick", f"Go to {one} number {{{PLACE}}} on the list.", enough),
        Step(
            "note",
            "none",
            f"The village has too few {word} for this pick. Discard the form.",
            f"{{{word}}} < {{turn}}",
        ),
    ]
