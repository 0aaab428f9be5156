"""Reading a survey from its folder."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from spatialsample.errors import FolderError
from spatialsample.store.folder import FRAME, MANIFEST, read_backdrop, read_manifest, undamaged
from spatialsample.store.manifest import from_manifest, seal
from spatialsample.store.migration import checked_format_1, upgraded
from spatialsample.store.parquet import StoredPopulation
from spatialsample.survey.declaration import Declaration
from spatialsample.survey.survey import Survey


def load_survey(
    folder: Path, designs: Mapping[str, type[Declaration]], *, copy: bool = False
) -> Survey:
    """If it should be a `copy` of a survey, `designs` has just that survey's."""
    manifest = read_manifest(folder)
    with undamaged(folder, MANIFEST):
        if (name := manifest["design"]["name"]) not in designs:
            remedy = (
                "It is of another draw, and cannot be merged"
                if copy
                else "Upgrade spatialsample to open it"
            )
            raise FolderError(f"{folder} has the design {name}. {remedy}.")
        checksum = manifest["checksums"][FRAME]
    with undamaged(folder, FRAME):
        parquet = (folder / FRAME).read_bytes()
        if zlib.crc32(parquet) != checksum:
            raise ValueError("it has changed")
    with undamaged(folder, MANIFEST):
        population = StoredPopulation(parquet, manifest["frame"])
        survey = from_manifest(upgraded(manifest), population, designs)
        if manifest["format_version"] == 1:
            sound = checked_format_1(survey)
        else:
            sound = survey if manifest["seal"] == seal(manifest) else None
    if sound is None:
        raise FolderError(
            f"The units or returns in {folder / MANIFEST} were changed by hand, and no estimate "
            "from them would hold. Restore it from a copy, or draw again with the same seed and "
            "record the sheets there. To leave a unit out, record a status for it."
        )
    return replace(sound, backdrop=read_backdrop(folder))
