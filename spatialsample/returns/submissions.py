"""Bringing a survey up to date with a later download: new, edited and rejected submissions.

A unit's returns are what its live submissions say together. Only what a download changes in that is
recorded, so a correction made by hand stays.
"""

import zlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

from spatialsample.returns import conflicts
from spatialsample.returns.conflicts import Values, blame, combined, same, visit_of
from spatialsample.returns.reviews import Envelope
from spatialsample.returns.rows import Row
from spatialsample.survey.ledger import LIVE, REJECTED, UNKNOWN_KEY, WITHDRAWN, Ledger, Submission
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell


@dataclass
class Download:
    survey: Survey
    covered: Collection[str]
    replace: bool
    #: Whether it is known to be later than all that is on record.
    is_later: bool = False
    #: The submissions that it adds or changes, by their first key.
    changed: dict[str, Submission] = field(default_factory=dict)

    def __post_init__(self) -> None:
        stored = self.survey.ledger.submissions
        self._first = {key: first for first, own in stored.items() for key in own.keys}
        #: For each unit whose submissions change: the keys and rows that do it.
        self._causes: dict[str, dict[str, Row]] = {}
        #: Rejected rows that may have been recorded before, without their key.
        self._unkeyed: dict[str, list[Values]] = {}

    def stored(self, row: Row) -> Submission | None:
        return self.survey.ledger.submissions.get(self._key(row))

    def _key(self, row: Row) -> str:
        keys = row.envelope.keys if row.envelope else ()
        return next(
            (self._first[key] for key in keys if key in self._first), next(iter(keys), UNKNOWN_KEY)
        )

    def take(self, row: Row, unit: Unit) -> None:
        key, old, envelope = self._key(row), self.stored(row), row.envelope or Envelope()
        code, values = str(unit.id), visit_of(row, self.survey)
        if row.rejected and old is None:
            self._doubt(row, unit, key, values)
        if key == UNKNOWN_KEY:
            return
        kept = {k: v for k, v in old.values.items() if k not in self.covered} if old else {}
        values = dict(old.values) if old and row.rejected else kept | values
        version = zlib.crc32(repr((code, sorted(values.items()), envelope)).encode())
        new = Submission(
            code,
            values,
            [*dict.fromkeys([*(old.keys if old else ()), *envelope.keys])],
            REJECTED if row.rejected else LIVE,
            envelope.review or "",
            envelope.edits,
            [*dict.fromkeys([*(old.versions if old else ()), version])],
        )
        if key in self.changed and not _alike(self.changed[key], new):
            blame(
                row,
                unit,
                ["is a submission that an earlier row has too, differently. Keep the later."],
            )
        elif old and not self.replace and _alike(old, new):
            if version not in old.versions:
                self.changed[key] = replace(new, state=old.state)
        elif old and not self.replace and is_older(new, old, version, is_later=self.is_later):
            fate = "rejected" if old.state == REJECTED else "changed"
            blame(
                row,
                unit,
                [
                    f"is from an older download: this submission has since been {fate}. Record a "
                    "new download. If the server has really gone back to this, add --replace."
                ],
                hint=False,
            )
        else:
            self.changed[key] = new
            for each in {code, old.unit if old else code}:
                self._causes.setdefault(each, {})[key] = row

    def _doubt(self, row: Row, unit: Unit, key: str, values: Values) -> None:
        ledger = self.survey.ledger
        held, sources = ledger.of(unit), ledger.sources.get(str(unit.id), {})
        names = [name for name in values if name in held or name in self.survey.measure]
        if names and all(
            sources.get(n) == UNKNOWN_KEY and same(held.get(n), values[n]) for n in names
        ):
            self._unkeyed.setdefault(str(unit.id), []).append(values)
            self._causes.setdefault(str(unit.id), {})[key] = row

    def news(self) -> Iterator[tuple[Unit, str, dict[str, Cell]]]:
        """For each unit: the key of the cause, and what to record. None takes a value back."""
        stored = self.survey.ledger.submissions
        moved = {key for causes in self._causes.values() for key in causes} & self.changed.keys()
        # What changed now comes last, and so holds.
        latest = {key: own for key, own in stored.items() if key not in moved}
        latest |= {key: own for key, own in self.changed.items() if key in moved}
        before, after = _live(stored), _live(latest)
        for code, causes in self._causes.items():
            unit, (*_, (key, row)) = self.survey.known_units[code], causes.items()
            if not any(each.faults and not each.rejected for each in causes.values()):
                earlier = [*self._unkeyed.get(code, ()), *before.get(code, {}).values()]
                self._check_rivals(unit, after.get(code, {}), causes)
                yield (
                    unit,
                    key,
                    self._difference(unit, row, earlier, [*after.get(code, {}).values()]),
                )

    def _check_rivals(self, unit: Unit, live: dict[str, Values], causes: dict[str, Row]) -> None:
        keys = [*live]
        found = conflicts.disagreements([*live.values()], self.survey, strict=False)
        for at, variable, value, other in found:
            # --replace settles it only against what was recorded before.
            settled = self.replace and (
                keys[0] not in causes or keys[0] in self.survey.ledger.submissions
            )
            if keys[at] in causes and not settled:
                remedy = "Reject one on the server" + ", or let this one hold with --replace" * (
                    keys[0] not in causes
                )
                blame(
                    causes[keys[at]],
                    unit,
                    [f"has {variable} {value} here, but {other} in another submission. {remedy}."],
                )

    def _difference(
        self, unit: Unit, row: Row, earlier: list[Values], later: list[Values]
    ) -> dict[str, Cell]:
        survey, held = self.survey, self.survey.ledger.of(unit)
        before, after = combined(earlier, survey), combined(later, survey)
        sources = survey.ledger.sources.get(str(unit.id), {})
        by_hand = {k: v for k, v in held.items() if not (sources[k] and same(v, before.get(k)))}
        news = {
            name: after.get(name)
            for name in {**after, **before}
            if (self.replace or not same(before.get(name), after.get(name)))
            and not same(held.get(name), after.get(name))
            and (name in after or name not in by_hand)
        }
        whole = {name: value for name, value in {**held, **news}.items() if value is not None}
        if "status" not in whole and combined([whole], survey).get("status"):
            news.pop("status", None)
        if held and not after and all(sources[name] for name in whole):
            return {"status": WITHDRAWN}
        if not row.faults:
            faults = [*conflicts.contradictions(after, whole, survey, may_be_blank=True)]
            given = {name: value for name, value in news.items() if value is not None}
            blame(
                row,
                unit,
                faults if self.replace else [*faults, *conflicts.conflicts(given, by_hand)],
            )
        return {} if row.faults else news


def is_latest(rows: list[Row], ledger: Ledger) -> bool:
    """Servers only add submissions, so a download with all that are on record and more is later."""
    given = [set(row.envelope.keys) for row in rows if row.envelope and row.envelope.keys]
    stored = [set(own.keys) for own in ledger.submissions.values()]
    sent, known = (set[str]().union(*own) for own in (given, stored))
    return all(own & sent for own in stored) and any(not own & known for own in given)


def _live(submissions: Mapping[str, Submission]) -> dict[str, dict[str, Values]]:
    """By unit, and then by key."""
    found: dict[str, dict[str, Values]] = {}
    for key, submission in submissions.items():
        if submission.state == LIVE:
            found.setdefault(submission.unit, {})[key] = submission.values
    return found


def _alike(a: Submission, b: Submission) -> bool:
    alike = all(same(a.values.get(name), b.values.get(name)) for name in {*a.values, *b.values})
    return alike and (a.unit, a.state == REJECTED) == (b.unit, b.state == REJECTED)


def is_older(new: Submission, old: Submission, version: int, *, is_later: bool = False) -> bool:
    if is_later:
        return new.edits < old.edits
    # A reviewer who takes a rejection back approves it, and so leaves a word.
    unreviewed = old.state == REJECTED and not new.review and new.edits <= old.edits
    is_same_edition = _alike(replace(new, state=old.state), old)
    return version in old.versions[:-1] or new.edits < old.edits or (unreviewed and is_same_edition)
