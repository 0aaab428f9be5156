"""Fill in generated forms on ODK's engine, and check what is recorded from each kind of download.

It fails if anything differs silently or crashes, or if a tenth of the downloads are refused.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.engine import phone, summary
from tests.engine.generator import generate
from tests.engine.trial import Result, run_trial


def run_seeds(seeds: range) -> list[Result]:
    results = []
    with phone.Phone() as engine:
        for seed in seeds:
            with TemporaryDirectory() as folder:
                try:
                    results += run_trial(seed, engine, Path(folder))
                except Exception as error:
                    error.add_note(f"The trial itself failed, at seed {seed}.")
                    raise
    return results


def keep_one(seed: int, folder: Path) -> list[Result]:
    folder.mkdir(parents=True)
    with phone.Phone() as engine:
        results = run_trial(seed, engine, folder)
    print("Awkward here:", "; ".join(sorted(generate(seed).features)) or "nothing")
    for result in results:
        print(summary.describe(result, most_differences=8))
    print(
        "\nTo record a download, with frame from tests.engine.trial:\n"
        f'ss.Simple(n=6).draw(frame(), seed=1, form="{folder / "own.xlsx"}").record(FILE)'
    )
    return results


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.engine", description=__doc__)
    parser.add_argument("--forms", type=int, default=100, help="how many forms")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the first form")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes")
    parser.add_argument("--keep", type=Path, help="run one form, and write it to this new folder")
    arguments = parser.parse_args()
    if not phone.is_available():
        parser.error("This needs a Java Development Kit, such as Debian's default-jdk-headless.")
    if arguments.forms < 1 or arguments.jobs < 1:
        parser.error("--forms and --jobs must be at least 1.")
    if arguments.keep and arguments.keep.exists():
        parser.error(f"{arguments.keep} exists. Name a new folder.")

    if arguments.keep:
        results = keep_one(arguments.seed, arguments.keep.resolve())
    else:
        seeds = range(arguments.seed, arguments.seed + arguments.forms)
        shares = [seeds[job :: arguments.jobs] for job in range(arguments.jobs)]
        with ProcessPoolExecutor(arguments.jobs) as pool:
            results = [result for share in pool.map(run_seeds, shares) for result in share]
        results.sort(key=lambda result: result.seed)
        print(summary.summary(results))
    return 0 if summary.passes(results) else 1


if __name__ == "__main__":
    sys.exit(main())
