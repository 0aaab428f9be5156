"""R, as an independent implementation."""

import shutil
import subprocess

import numpy as np

from tests.conftest import require


def in_r(package, table, folder, code):
    """The numbers that some R code gives, with the table as `d`."""
    rscript = require(shutil.which("Rscript"), "R")
    loads = subprocess.run([rscript, "-e", f"library({package})"], capture_output=True)
    require(loads.returncode == 0, f"R's package {package}")
    table.to_csv(folder / "d.csv", index=False)
    (folder / "run.R").write_text(
        f'suppressMessages(library({package}))\nd <- read.csv("d.csv")\n'
        f'cat(sprintf("%.17g", {{{code}}}))\n'
    )
    done = subprocess.run([rscript, "run.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return np.array(done.stdout.split(), dtype=float)
