"""Reading the survey formats of earlier releases."""

from spatialsample.store.folder import Manifest
from spatialsample.survey.ledger import UNKNOWN_KEY, Ledger
from spatialsample.survey.survey import Survey, digest


def upgraded(manifest: Manifest) -> Manifest:
    """With all that the present format has. Its `format_version` still says where it came from."""
    if manifest["format_version"] > 1:
        return manifest
    # Format 1 kept no keys, so any of its entries may have come from a submission.
    returns = [entry | {"submission": UNKNOWN_KEY} for entry in manifest["returns"]]
    return manifest | {
        "returns": returns,
        "submissions": [],
        "questions": [],
        "form": {},
        "missing": [],
        "within_cv": None,
    }


def checked_format_1(survey: Survey) -> Survey | None:
    """With its weights worked out afresh, or None if its units are not those that were drawn.

    Format 1 has no seal, and stored the weights of reserves without Murthy's correction.
    """
    if digest(survey.method.follow(survey.selection, Ledger())) != survey.draw:
        return None
    followed = survey.rehearse(None) if survey.rehearsed else survey.with_ledger(survey.ledger)
    return followed if digest(followed.selection) == digest(survey.selection) else None
