"""R, as an independent implementation."""

import shutil
import subprocess

import numpy as np
import pandas as pd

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


def api_table(name, folder):
    """The path of a CSV with one of the California school samples that come with R's survey."""
    code = f'data(api); write.csv({name}, "{name}.csv", row.names=FALSE, na=""); 1'
    in_r("survey", pd.DataFrame({"a": [1]}), folder, code)
    return folder / f"{name}.csv"
