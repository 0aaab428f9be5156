"""Comparing a download from a field app's server with the submissions that are on record.

A submission is one filled form. A server such as ODK Central lists them all in every download,
each under a key, and between two downloads a submission may be edited or rejected. So a row of
a download is one of these:

- new, edited or rejected: it is kept, and its unit is marked as changed;
- the same as on record: its unit is left alone;
- an older version than the one on record: the row gets a fault.

This is the first of two steps in recording a download. In the second, `unit_updates` works out
what to write in the ledger for each unit that changed.
"""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass, field

from spatialsample.messages.faults import Fault
from spatialsample.messages.options import option
from spatialsample.messages.phrases import unique
from spatialsample.returns.conflicts import add_fault
from spatialsample.returns.metadata import Metadata
from spatialsample.returns.rows import Row
from spatialsample.returns.versions import have_same_content, is_older, version_digest
from spatialsample.returns.visits import Values, same_value, visit_values
from spatialsample.survey.ledger import LIVE, REJECTED, UNKNOWN_KEY, Submission
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell


@dataclass
class UnitChange:
    """What a download changes among the submissions of one unit."""

    #: The rows that bring a change, by the key of their submission.
    rows: dict[str, Row] = field(default_factory=dict)
    #: The values of visits that were recorded without a key, and that the download rejects.
    rejected_keyless_visits: list[Values] = field(default_factory=list)


class Download:
    """Collects what one download changes.

    Call `add_row` for each of its rows. Then read `changed_submissions` and `changed_units`.
    The survey itself is not changed.
    """

    def __init__(
        self, survey: Survey, variables: Collection[str], *, replace: bool, is_latest: bool
    ) -> None:
        self.survey = survey
        #: The variables that the download has columns for.
        self.variables = variables
        #: Whether the user has said that the download overrules what is on record.
        self.replace = replace
        #: Whether the download is known to be later than all that is on record.
        self.is_latest = is_latest

        #: The submissions to store, because they are new or differ, by their first key.
        self.changed_submissions: dict[str, Submission] = {}
        #: The units whose returns must be worked out again, by id.
        self.changed_units: dict[str, UnitChange] = {}

        # A server may give a submission a new key when it is edited. Each leads to the first.
        self._first_keys: dict[str, str] = {}
        for first_key, submission in survey.ledger.submissions.items():
            for key in submission.keys:
                self._first_keys[key] = first_key

    def stored_submission(self, row: Row) -> Submission | None:
        """The row's submission as it is on record, or None if it has not been seen before."""
        return self.survey.ledger.submissions.get(self._key_of(row))

    def add_row(self, row: Row, unit: Unit) -> None:
        """Compare one row with the record, and note what it changes. `unit` is the row's unit."""
        key = self._key_of(row)
        stored = self.stored_submission(row)

        if row.rejected and stored is None:
            self._reject_keyless_visit(row, unit, key)
        if key == UNKNOWN_KEY:
            # Without a key, it cannot be followed from one download to the next.
            return

        metadata = row.metadata or Metadata()
        values = self._values_after(row, stored)
        if stored and self._is_sent_again(stored, str(unit.id), values, metadata):
            digest = stored.versions[-1]
        else:
            digest = version_digest(str(unit.id), values, metadata)
        incoming = _next_version(stored, str(unit.id), values, metadata, digest)

        from_earlier_row = self.changed_submissions.get(key)
        if from_earlier_row and not have_same_content(from_earlier_row, incoming):
            message = "is a submission that an earlier row has too, differently. Keep the later."
            add_fault(row, unit, Fault("a submission that an earlier row has too", message))
        elif stored is None or self.replace:
            self._accept(key, row, incoming, stored)
        elif have_same_content(stored, incoming):
            # The unit's returns stay, but a version that differs in its review, say, is stored.
            # It keeps the state on record, so that a submission withdrawn by hand stays so.
            if digest not in stored.versions:
                self.changed_submissions[key] = dataclasses.replace(incoming, state=stored.state)
        elif is_older(incoming, stored, digest, from_latest_download=self.is_latest):
            add_fault(row, unit, _older_download_fault(stored), suggest_tag=False)
        else:
            self._accept(key, row, incoming, stored)

    def _is_sent_again(
        self, stored: Submission, unit_id: str, values: Values, metadata: Metadata
    ) -> bool:
        """Whether a row is just the last version seen, as most are. That spares it a digest."""
        # New codes for a blank change the stored values, but not their digest.
        if self.survey.questionnaire.missing or len(stored.versions) > 1:
            return False
        stored_metadata = Metadata(tuple(stored.keys), stored.review, stored.edits)
        return stored.unit == unit_id and stored_metadata == metadata and stored.values == values

    def _key_of(self, row: Row) -> str:
        """The key under which the ledger files the row's submission, or is going to."""
        for key in row.keys:
            if key in self._first_keys:
                return self._first_keys[key]
        return row.keys[0] if row.keys else UNKNOWN_KEY

    def _values_after(self, row: Row, stored: Submission | None) -> dict[str, Cell]:
        """The values that the submission has once this row is taken into account."""
        if stored is None:
            return dict(visit_values(row, self.survey))
        if row.rejected:
            # A rejection changes its state, and nothing else.
            return dict(stored.values)
        # A download says nothing of the variables that it has no column for, so those stay.
        kept = {name: stored.values[name] for name in stored.values if name not in self.variables}
        return kept | visit_values(row, self.survey)

    def _accept(self, key: str, row: Row, incoming: Submission, stored: Submission | None) -> None:
        """Keep this version of a submission, and mark its unit as changed."""
        self.changed_submissions[key] = incoming
        self._change_of(incoming.unit).rows[key] = row
        if stored is not None:
            # An edit may have moved it to another unit. Then the one that it left changes too.
            self._change_of(stored.unit).rows[key] = row

    def _reject_keyless_visit(self, row: Row, unit: Unit, key: str) -> None:
        """Mark the unit as changed if this rejected row was recorded before, without its key.

        An earlier download may have had no column of keys. Such a visit can only be recognised
        by its values.
        """
        ledger = self.survey.ledger
        on_record = ledger.of(unit)
        source_keys = ledger.source_keys(str(unit.id))
        visit = visit_values(row, self.survey)

        compared = [name for name in visit if name in on_record or name in self.survey.measure]
        came_without_key = all(source_keys.get(name) == UNKNOWN_KEY for name in compared)
        values_agree = all(same_value(on_record.get(name), visit[name]) for name in compared)
        if compared and came_without_key and values_agree:
            change = self._change_of(str(unit.id))
            change.rejected_keyless_visits.append(visit)
            change.rows[key] = row

    def _change_of(self, unit_id: str) -> UnitChange:
        """The unit's entry in `changed_units`, which is made if it has none yet."""
        return self.changed_units.setdefault(unit_id, UnitChange())


def _next_version(
    stored: Submission | None, unit_id: str, values: Values, metadata: Metadata, digest: int
) -> Submission:
    """A submission as the download has it, with the keys and versions that were seen before."""
    earlier_keys = stored.keys if stored else ()
    earlier_versions = stored.versions if stored else ()
    return Submission(
        unit=unit_id,
        values=values,
        keys=list(unique([*earlier_keys, *metadata.keys])),
        state=REJECTED if metadata.review == REJECTED else LIVE,
        review=metadata.review or "",
        edits=metadata.edits,
        versions=list(unique([*earlier_versions, digest])),
    )


def _older_download_fault(stored: Submission) -> Fault:
    what_happened = "rejected" if stored.state == REJECTED else "changed"
    message = (
        f"is from an older download: this submission has since been {what_happened}. Record a "
        f"new download. If the server has really gone back to this, add {option('replace', True)}."
    )
    return Fault("a submission from an older download", message)
