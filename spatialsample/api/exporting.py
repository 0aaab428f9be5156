"""What `Sample.export` writes: files for the field, or the data for R."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.output.writing import write_new
from spatialsample.reporting.for_r import analysis_files
from spatialsample.results.analysis import Analysis
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.personal_data import note_personal_data
from spatialsample.survey.survey import Survey


def export_for_analysis(survey: Survey, folder: Path, options: EstimateOptions) -> list[Path]:
    paths = write_new(folder, analysis_files(Analysis.of(survey, options)))
    note_personal_data(survey, survey.variables, "data.csv")
    return paths


def listed_tiles(
    tiles: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None, format: str
) -> list[str]:
    """Only the page for labelling can show more than one."""
    if tiles is None:
        return []
    if isinstance(tiles, str | os.PathLike):
        return [os.fspath(tiles)]
    if len(tiles) > 1 and format != "label":
        raise InputError(
            f"{option('tiles')} is given {len(tiles)} times. Give it once, or with "
            f"{option('format', 'label')}."
        )
    return [os.fspath(one) for one in tiles]


def refuse_for_format(format: str, keywords: Mapping[str, object]) -> None:
    """Refuse the first of these keywords that has a value, since this format would ignore it."""
    for name, value in keywords.items():
        if value is not None and value is not False:
            raise InputError(f"{option(name)} is not for {option('format', format)}. Leave it out.")
