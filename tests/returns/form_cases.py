"""Drawing for the small cases that come with a form, and for forms that a test writes."""

import warnings

import spatialsample as ss
from tests.populations import CASES, four, workbook


def drawn(case, form="form.xlsx"):
    frame = ss.read_frame(CASES / case / "units.csv", crs=4326, id="code")
    return ss.Simple(n=4).draw(frame, seed=1, form=CASES / case / form)


def with_form(folder, *rows, choices=(), headings=("type", "name", "label", "relevant")):
    """The four villages, with a form of these rows. Its notes are ignored."""
    lists = [["list_name", "name", "label"], *choices]
    form = workbook(folder / "form.xlsx", survey=[headings, *rows], choices=lists)
    with warnings.catch_warnings(action="ignore", category=ss.SpatialSampleWarning):
        return four((), form=form)


def recorded(sample, returns):
    """The sample with these returns, and all its notes as one text."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        done = sample.record(returns)
    return done, " ".join(str(note.message) for note in notes)


def column(sample, variable):
    """A variable's values in the order of the units' ids, with None for a blank."""
    values = sample.units.sort_values("id")[variable]
    return values.astype(object).where(values.notna(), None).tolist()
