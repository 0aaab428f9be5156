"""Reading a survey from its folder."""

import zlib
from collections.abc import Mapping
from pathlib import Path

from spatialsample.errors import FolderError
from spatialsample.store.folder import FRAME, MANIFEST, read_manifest, undamaged
from spatialsample.store.manifest import from_manifest
from spatialsample.store.parquet import StoredPopulation
from spatialsample.survey.declaration import Declaration
from spatialsample.survey.survey import Survey


def load_survey(folder: Path, designs: Mapping[str, type[Declaration]]) -> Survey:
    manifest = read_manifest(folder)
    with undamaged(folder, MANIFEST):
        if (name := manifest["design"]["name"]) not in designs:
            raise FolderError(f"{folder} has the design {name}. Upgrade spatialsample to open it.")
        checksum = manifest["checksums"][FRAME]
    with undamaged(folder, FRAME):
        parquet = (folder / FRAME).read_bytes()
        if zlib.crc32(parquet) != checksum:
            raise ValueError("it has changed")
    with undamaged(folder, MANIFEST):
        population = StoredPopulation(parquet, manifest["frame"])
        return from_manifest(manifest, population, designs)
