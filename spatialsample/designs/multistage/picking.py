"""Picking from a team's own list by random numbers.

The random numbers are drawn before anyone knows how long the list is. For each pick, its random
number is multiplied by the count of items not yet picked, and rounded up. The team counts that far
down the list, skipping the earlier picks.

That rule is written here four times, and they must agree: in Python, in words for paper, as a
spreadsheet's formula, and as the steps of an ODK form. In a formula, `{name}` is the row's value
in that column: see `output.calculations`.
"""

from collections.abc import Sequence
from dataclasses import replace

from spatialsample.output.calculations import Formula, Step

#: The decimals of a random number.
DIGITS = 6
#: The columns with a pick's random number, and with the place on the list that it gives, from 1.
RANDOM = "random"
LIST_NUMBER = "list_number"
#: The form's column with the village's random numbers up to this pick's, separated by spaces.
RANDOMS_SO_FAR = "randoms"
#: The form's step that works out which pick of the village this is, from 1.
TURN = "turn"
#: The form's column with the length of the village's list in an earlier round, or 0.
EARLIER_LENGTH = "earlier_length"

#: One less half the last digit of a random number.
_ALMOST_ONE = 0.9999995


def rounded_up(product: float) -> int:
    """Round up a random number times a count, whatever the last bits of that product.

    >>> 0.07 * 100, rounded_up(0.07 * 100)
    (7.000000000000001, 7)
    """
    return int(product + _ALMOST_ONE)


def rounded_up_formula(product: str) -> str:
    """`rounded_up`, as a formula."""
    return f"int({product} + {_ALMOST_ONE})"


def picked(randoms: Sequence[float], listed: int) -> list[int]:
    """The places that the random numbers pick on a list of `listed` items, counted from 1.

    They are a simple random sample. A short list gives fewer places than there are numbers.

    >>> picked([0.35, 0.35, 0.99], listed=10)
    [4, 5, 10]
    """
    places: list[int] = []
    for random in randoms[:listed]:
        not_yet_picked = listed - len(places)
        place = rounded_up(random * not_yet_picked)
        for earlier in sorted(places):
            if earlier <= place:
                place += 1
        places.append(place)
    return places


def rule_in_words(listing: str) -> str:
    """The rule for a team that works on paper. `listing` is what they list, such as households."""
    return (
        f"List the village's {listing}, and enter their number on one of its rows. On paper, row "
        f"by row: multiply random by the {listing} not yet picked, round up, and count that far "
        "down the list, skipping picked ones."
    )


def sheet_formula(listing: str, village_rows: range, row: int, rows_per_pick: int) -> Formula:
    """The formula for the list number in one of a village's rows of the sheet.

    A pick has a row for each of its plots. The cell is empty until the list is long enough.
    """
    first_row = village_rows[0]
    last_row = village_rows[-1]
    earlier_picks = (row - first_row) // rows_per_pick

    # The team may enter the length of the list on any of the village's rows.
    listed = f"max({{{listing}@{first_row}:{last_row}}})"
    place = rounded_up_formula(f"{{{RANDOM}}} * ({listed} - {earlier_picks})")

    if earlier_picks:
        # So far the place counts only unpicked items. An earlier pick is skipped, and adds 1, if
        # fewer unpicked items than that come before it. Counts of rows are divided to give picks.
        last_earlier_row = first_row + earlier_picks * rows_per_pick - 1
        earlier = f"{{{LIST_NUMBER}@{first_row}:{last_earlier_row}}}"
        picks_before_it = f'countif({earlier}, "<" & {earlier}) / {rows_per_pick}'
        skipped = f"sumproduct(--({earlier} - {picks_before_it} <= {place})) / {rows_per_pick}"
        place = f"{place} + {skipped}"
    return Formula(f'if({listed} > {earlier_picks}, {place}, "")')


def form_steps(listing: str, noun: str, picks: int, *, has_earlier_lists: bool) -> list[Step]:
    """The steps by which a form asks for the length of the list, and names the item to visit.

    `noun` is one item of the `listing`, and `picks` is the number wanted from each village. A
    village that was listed in an earlier round keeps that list, and is not asked again.
    """
    question = f"List the village's {listing}, and enter their number."
    steps = [Step("ask", listing, question, is_count=True)]
    length = listing
    go_to = f"Go to {noun} number {{{LIST_NUMBER}}} on the list."
    if has_earlier_lists:
        is_unlisted = f"number({{{EARLIER_LENGTH}}}) = 0"
        length = "list_length"
        either = f"if({is_unlisted}, {{{listing}}}, number({{{EARLIER_LENGTH}}}))"
        steps = [replace(steps[0], when=is_unlisted), Step("calculate", length, either)]
        go_to += " If the village was listed in an earlier round, use that list."

    list_is_long_enough = f"{{{length}}} >= {{{TURN}}}"
    list_is_too_short = f"{{{length}}} < {{{TURN}}}"
    discard = f"The village has too few {listing} for this pick. Discard the form."
    return [
        *steps,
        Step("calculate", TURN, f"count-selected({{{RANDOMS_SO_FAR}}})"),
        *_list_number_steps(length, picks, when=list_is_long_enough),
        Step("note", "pick", go_to, list_is_long_enough),
        Step("note", "none", discard, list_is_too_short),
    ]


def _list_number_steps(listing: str, picks: int, when: str) -> list[Step]:
    """The calculations that end in the list number.

    A form is for one pick, and cannot see the village's other forms. So it starts from its own
    place among the items that are left at its turn, and goes back through the earlier turns. Each
    puts its pick back on the list, which moves the place down by 1 if that pick is not after it.
    """
    steps = []
    place_so_far = "0"
    for turn in range(picks, 0, -1):
        earlier_picks = turn - 1
        random = f"number(selected-at({{{RANDOMS_SO_FAR}}}, {earlier_picks}))"
        pick = rounded_up_formula(f"{random} * ({{{listing}}} - {earlier_picks})")
        moved_down = f"{place_so_far} + if({place_so_far} >= {pick}, 1, 0)"
        # A turn after the form's own gives 0, its own gives the pick, and an earlier one moves it.
        formula = f"if({{{TURN}}} < {turn}, 0, if({{{TURN}}} = {turn}, {pick}, {moved_down}))"
        name = LIST_NUMBER if turn == 1 else f"place_{turn}"
        steps.append(Step("calculate", name, formula, when))
        place_so_far = f"{{{name}}}"
    return steps
