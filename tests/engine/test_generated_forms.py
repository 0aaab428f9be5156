"""A short run of the generator. `python -m tests.engine` makes a long one."""

from tests.engine.generator import generate
from tests.engine.summary import passes, summary
from tests.engine.trial import run_trial

SEEDS = range(30)


def test_every_download_records_what_was_typed(phone, tmp_path):
    results = []
    for seed in SEEDS:
        folder = tmp_path / str(seed)
        folder.mkdir()
        results += run_trial(seed, phone, folder)
    assert passes(results), summary(results)


def test_a_seed_gives_one_form():
    assert generate(1) == generate(1) != generate(2)
