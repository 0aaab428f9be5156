"""The change in an estimate since an earlier round."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.inference.contrast import contrast
from spatialsample.messages.cautions import Caution, about, merged
from spatialsample.messages.phrases import some
from spatialsample.results.domains import DomainEstimate, figures_of_difference
from spatialsample.results.figures import DomainLabel, EstimateFigures
from spatialsample.results.pairing import Pairing
from spatialsample.tables.keys import answer_form


class Estimated(NamedTuple):
    """The figures of one round, with what is needed to subtract them from another's."""

    figures: EstimateFigures
    whole: DomainEstimate
    parts: Mapping[DomainLabel, DomainEstimate]


@contextmanager
def in_earlier_round() -> Iterator[None]:
    """Say in any error that it is about the other survey."""
    try:
        yield
    except (InputError, EstimateError) as error:
        raise type(error)(f"In the earlier round: {error}") from error


def with_change(later: Estimated, earlier: Estimated, pairing: Pairing) -> EstimateFigures:
    """The later figures and their domains, each with its `earlier` figures and its `change`."""
    figures = later.figures
    if (figures.per, figures.unit) != (earlier.figures.per, earlier.figures.unit):
        raise EstimateError(
            f"One survey's means are per {figures.per or figures.unit}, and the other's per "
            f"{earlier.figures.per or earlier.figures.unit}, so they cannot be compared."
        )
    earlier_labels = {answer_form(label): label for label in earlier.parts}
    domains = dict(figures.domains)
    changes = {}
    for label, part in later.parts.items():
        earlier_label = earlier_labels.pop(answer_form(label), None)
        if earlier_label is not None:
            change = _change(part, earlier.parts[earlier_label], pairing, str(label))
            changes[label] = replace(change, label=domains[label].label)
            before = earlier.figures.domains[earlier_label]
            domains[label] = replace(domains[label], change=changes[label], earlier=before)

    change = _change(later.whole, earlier.whole, pairing, None)
    in_one_round = [
        *(label for label in later.parts if label not in changes),
        *earlier_labels.values(),
    ]
    change_notes = merged(
        [*change.notes, pairing.note, *_caution_on_lone_domains(figures, in_one_round)],
        {str(label): one.notes for label, one in changes.items()},
    )
    change = replace(change, by=figures.by, domains=changes, notes=change_notes)
    earlier_cautions = [note for note in earlier.figures.notes if isinstance(note, Caution)]
    return replace(
        figures,
        domains=domains,
        change=change,
        earlier=earlier.figures,
        notes=merged([*figures.notes, *earlier_cautions, *change_notes]),
    )


def _change(
    later: DomainEstimate, earlier: DomainEstimate, pairing: Pairing, domain: str | None
) -> EstimateFigures:
    inference = contrast(later.domain.inference, earlier.domain.inference, pairing.subtract)
    # What is skewed in a number mostly cancels between two visits to one unit.
    from_sides = later.variable.is_share or not pairing.is_paired
    label = f"change in {later.variable.label}"
    figures = figures_of_difference(label, inference, later, earlier, from_sides=from_sides)
    notes = about(figures.notes, later.variable.label, domain)
    return replace(figures, is_paired=pairing.is_paired, notes=notes)


def _caution_on_lone_domains(figures: EstimateFigures, labels: list[DomainLabel]) -> list[str]:
    if not labels:
        return []
    wording = f"Only one round has an answer for {figures.by} {some(labels)}, so it has no change."
    return list(about([Caution(wording)], figures.variable))
