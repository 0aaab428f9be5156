"""What recording leaves in a survey, and how that is recognised later."""

import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.returns.recording import is_recorded
from tests.populations import four, line


@pytest.mark.parametrize(
    ("server_columns", "digest"),
    [
        ({"KEY": "a", "ReviewState": "approved", "Edits": 0}, 166291674),
        ({"_uuid": "a", "meta/rootUuid": "uuid:a"}, 1006763438),
        ({"_uuid": "b", "meta/rootUuid": "uuid:a"}, 3836648002),
    ],
)
def test_a_version_has_the_digest_that_saved_surveys_hold(server_columns, digest):
    sample = four().record(pd.DataFrame({"id": ["V1"], "cattle": 5, **server_columns}))
    assert sample._survey.ledger.submissions["a"].versions == [digest]


@pytest.mark.parametrize(("first", "second"), [("V1", "V2"), ("V2", "V1")])
def test_a_moved_submission_enters_its_new_unit_first(first, second):
    download = pd.DataFrame({"id": [first], "cattle": 5, "KEY": "a", "Edits": 0})
    sample = four().record(download).record(download.assign(id=second, Edits=1))
    assert list(sample.history["id"]) == [first, first, second, second, first]


def test_rows_that_name_only_their_village_are_known_to_be_recorded():
    sample = ss.Multistage(psus=1, n=2).replay(line(3), [2], measure=["cattle", "goats"])
    returns = pd.DataFrame({"id": [2, 2], "cattle": [1, 2], "goats": [3, 4]})
    assert not is_recorded(sample._survey, returns)
    assert is_recorded(sample.record(returns)._survey, returns)
