"""Telling which of two versions of a submission is the older.

Recording Monday's download after Tuesday's must not undo Tuesday's edits and rejections. Age is
judged from the count of edits, the review state, and the digests of the versions already seen.
"""

import dataclasses
import zlib
from collections.abc import Iterable

from spatialsample.returns.metadata import Metadata
from spatialsample.returns.rows import Row
from spatialsample.returns.visits import Values, same_value
from spatialsample.survey.ledger import REJECTED, Ledger, Submission
from spatialsample.survey.row_variables import holds_rows


def version_digest(unit_id: str, values: Values, metadata: Metadata) -> int:
    """A checksum by which this version of a submission is recognised when it comes again."""
    # Saved surveys hold these digests, so the text must not change by a single character.
    envelope = (
        f"Envelope(keys={metadata.keys!r}, review={metadata.review!r}, edits={metadata.edits!r})"
    )
    # Earlier releases kept only the sums over a repeat, and not its rows.
    answers = sorted(pair for pair in values.items() if not holds_rows(pair[0]))
    text = f"({unit_id!r}, {answers!r}, {envelope})"
    return zlib.crc32(text.encode())


def have_same_content(first: Submission, second: Submission) -> bool:
    """Whether two versions have the same unit and values, and both or neither are rejected."""
    if first.unit != second.unit:
        return False
    if (first.state == REJECTED) != (second.state == REJECTED):
        return False
    if first.values == second.values:
        return True
    variables = {*first.values, *second.values}
    return all(same_value(first.values.get(name), second.values.get(name)) for name in variables)


def is_older(
    incoming: Submission, stored: Submission, digest: int, *, from_latest_download: bool = False
) -> bool:
    """Whether the `incoming` version, which has this `digest`, came before the `stored` one."""
    if incoming.edits < stored.edits:
        return True
    if from_latest_download:
        # If it looks like an earlier version, then the server has really gone back to that.
        return False
    superseded_versions = stored.versions[:-1]
    if digest in superseded_versions:
        return True
    return _predates_rejection(incoming, stored)


def _predates_rejection(incoming: Submission, stored: Submission) -> bool:
    """Whether `incoming` is the `stored` submission as it was before a reviewer rejected it.

    A reviewer who takes a rejection back approves the submission. So a version with no review,
    and with no further edit, must be from before the rejection.
    """
    if stored.state != REJECTED or incoming.review or incoming.edits > stored.edits:
        return False
    return have_same_content(dataclasses.replace(incoming, state=REJECTED), stored)


def is_latest_download(rows: Iterable[Row], ledger: Ledger) -> bool:
    """Whether a download is sure to be later than all that is on record.

    Servers only add submissions. So it is later if it has all those on record, and a new one.
    """
    keys_by_row = [row.keys for row in rows if row.keys]
    keys_by_submission = [submission.keys for submission in ledger.submissions.values()]
    downloaded_keys = set[str]().union(*keys_by_row)
    stored_keys = set[str]().union(*keys_by_submission)

    lacks_a_stored_one = any(downloaded_keys.isdisjoint(keys) for keys in keys_by_submission)
    has_a_new_one = any(stored_keys.isdisjoint(keys) for keys in keys_by_row)
    return has_a_new_one and not lacks_a_stored_one
