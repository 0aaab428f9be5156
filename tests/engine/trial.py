"""One generated form, from the draw to the estimates, by every kind of download."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from random import Random
from typing import Literal
from xml.etree.ElementTree import Element

from pyxform.errors import PyXFormError

import spatialsample as ss
from tests.engine import central, checks, kobo, surveycto
from tests.engine.checks import Difference, Visit
from tests.engine.files import Download, to_xlsx
from tests.engine.generator import Questionnaire, generate
from tests.engine.interviews import RandomInterviewer
from tests.engine.phone import EngineError, Phone
from tests.engine.xlsform import DeployedForm, Node, deploy
from tests.populations import points

UNITS = 6
#: What stands for the kind of download in the result for the form and its export.
EXPORT = "(the form and its export)"

#: "noted" is a download that was recorded with a difference, of which a note speaks.
Outcome = Literal["same", "refused", "noted", "silent", "crashed"]


@dataclass(frozen=True)
class Result:
    kind: str
    outcome: Outcome
    #: The message of a refusal, a note or a crash.
    message: str = ""
    differences: Sequence[Difference] = ()
    #: The download's file and settings.
    file: str = ""
    seed: int = 0


@cache
def frame() -> ss.Frame:
    places = [(80 + 0.02 * number, 16.04) for number in range(UNITS)]
    codes = [f"V{number + 1}" for number in range(UNITS)]
    return ss.Frame(points(places, crs=4326, code=codes), id="code")


def run_trial(seed: int, phone: Phone, folder: Path) -> list[Result]:
    """The result for the export, and for each download. The files are left in an empty folder."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SpatialSampleWarning)
        return [replace(result, seed=seed) for result in _results(seed, phone, folder)]


def _results(seed: int, phone: Phone, folder: Path) -> Iterator[Result]:
    # The team's own form. If this fails, the generator is at fault, so nothing is caught.
    random = Random(f"trial {seed}")
    questionnaire = generate(seed)
    (folder / "own.xlsx").write_bytes(to_xlsx(questionnaire.tables))
    own_form = deploy(folder / "own.xlsx")
    visits = _visit_with_own_form(own_form, questionnaire, seed, phone, folder)

    # Our export of it.
    try:
        sample = ss.Simple(n=UNITS).draw(frame(), seed=1, form=folder / "own.xlsx")
        sample.export(folder / "kit", format="odk")
    except Exception as error:
        yield _failure(EXPORT, error)
        return
    try:
        our_form = deploy(folder / "kit" / "form.xlsx")
        submissions = []
        differences = []
        for visit in visits:
            interviewer = RandomInterviewer(questionnaire, seed, visit.unit, visit.status)
            filled = phone.fill(our_form.xform, folder / "kit", interviewer)
            submissions.append(filled.xml)
            if visit.submission:
                differences += checks.export_differences(own_form.outline, visit.submission, filled)
    except (PyXFormError, EngineError) as error:
        differences = [Difference("the export cannot be filled in", str(error))]
    yield Result(EXPORT, "silent" if differences else "same", differences=differences[:1])
    if differences:
        return

    # The downloads.
    judge = _Judge(own_form.outline, sample, folder)
    for download in _downloads(our_form, submissions, questionnaire, random):
        yield judge.result(download, visits)
    if not questionnaire.has_matrix:
        observed = [visit for visit in visits if visit.submission]
        own_submissions = {visit.unit: visit.submission.xml for visit in observed}
        for download in surveycto.downloads(own_form.outline, own_submissions, random):
            yield judge.result(download, observed)


def _visit_with_own_form(
    form: DeployedForm, questionnaire: Questionnaire, seed: int, phone: Phone, folder: Path
) -> list[Visit]:
    """A visit to each unit. In half of the trials, one of them fails."""
    random = Random(f"visits {seed}")
    statuses = ["observed"] * UNITS
    if random.random() < 0.5:
        statuses[random.randrange(UNITS)] = random.choice(["refused", "inaccessible"])

    visits = []
    for unit, status in zip(frame().units["code"], statuses, strict=True):
        submission = None
        if status == "observed":
            interviewer = RandomInterviewer(questionnaire, seed, unit)
            submission = phone.fill(form.xform, folder, interviewer)
        visits.append(Visit(unit, status, submission))
    return visits


def _downloads(
    form: DeployedForm, submissions: list[Element], questionnaire: Questionnaire, random: Random
) -> Iterator[Download]:
    # Only Kobo takes a form with a matrix.
    if not questionnaire.has_matrix:
        yield from central.downloads(form.outline, submissions, random)
    yield from kobo.downloads(form, submissions, random)


def _failure(kind: str, error: Exception) -> Result:
    if isinstance(error, ss.SpatialSampleError):
        return Result(kind, "refused", str(error))
    return Result(kind, "crashed", repr(error))


class _Judge:
    """Records the downloads of one form, and says what came of each."""

    def __init__(self, form: Node, sample: ss.Sample, folder: Path) -> None:
        self.form = form
        self.sample = sample
        self.folder = folder
        #: Estimates are slow, so they are made once for all downloads that record the same.
        self.skip_differences: dict[frozenset, list[Difference]] = {}

    def result(self, download: Download, visits: list[Visit]) -> Result:
        path = self.folder / download.file_name
        path.write_bytes(download.content)
        try:
            result = self._recorded_result(download.kind, path, visits)
        except Exception as error:
            result = _failure(download.kind, error)
        return replace(result, file=f"{download.file_name} {download.settings}".strip())

    def _recorded_result(self, kind: str, path: Path, visits: list[Visit]) -> Result:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ss.SpatialSampleWarning)
            recorded = self.sample.record(path)
        notes = [str(warning.message) for warning in caught]

        differences = list(checks.value_differences(self.form, visits, recorded))
        if not differences:
            differences = self._skip_differences(recorded, visits)
        differences = [*differences, *checks.stray_variables(self.form, self.sample, recorded)]
        if not differences:
            return Result(kind, "same")

        silent = [difference for difference in differences if not _note_on(difference, notes)]
        if silent:
            return Result(kind, "silent", " ".join(notes), silent)
        return Result(kind, "noted", _note_on(differences[0], notes), differences)

    def _skip_differences(self, recorded: ss.Sample, visits: list[Visit]) -> list[Difference]:
        if len(visits) < UNITS:
            # The team's own form has no status, so the visits that failed are entered by hand.
            statuses = recorded.units[["id", "status"]]
            failed = statuses[statuses["status"] == "pending"].assign(status="refused")
            recorded = recorded.record(failed)

        history = recorded.history
        entries = frozenset(zip(history["id"], history["variable"], history["value"], strict=True))
        if entries not in self.skip_differences:
            differences = checks.skip_differences(self.form, visits, recorded)
            self.skip_differences[entries] = list(differences)
        return self.skip_differences[entries]


def _note_on(difference: Difference, notes: list[str]) -> str:
    """The note that names a difference's question, or lists more than it names. Empty if none."""
    if not difference.names:
        return ""
    names = "|".join(re.escape(name) for name in difference.names)
    pattern = rf"(?<![\w.])({names})(?!\w)|no column for .* and \d+ more"
    return next((note for note in notes if re.search(pattern, note)), "")
