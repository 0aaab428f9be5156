"""Opening ``frame.parquet``, and checking it without reading more of it than a command needs.

A large frame is mostly shapes, and most commands need few of them or none. So its other columns
have a checksum of their own, and each page of shapes is checked by Parquet as it is read.
"""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from spatialsample.store.folder import FRAME, undamaged

#: In the manifest's checksums. Formats 1 and 2 have only that of the whole file.
WITHOUT_SHAPES = f"{FRAME} without its shapes"
#: A file up to this many bytes is read whole, and so is not held open.
_SMALL = 2_000_000
_BLOCK = 1 << 22


class FrameFile:
    """The frame's file in a survey folder, or its `contents` if those are in memory already."""

    def __init__(
        self, folder: Path, checksums: Mapping[str, int], contents: bytes | None = None
    ) -> None:
        self.folder = folder
        self._whole_checksum = checksums[FRAME]
        path = folder / FRAME
        with undamaged(folder, FRAME):
            if contents is None and path.stat().st_size <= _SMALL:
                contents = path.read_bytes()
            self._source = pa.OSFile(str(path)) if contents is None else pa.BufferReader(contents)
            if contents is not None or WITHOUT_SHAPES not in checksums:
                is_sound = _checksum(self._source, []) == self._whole_checksum
            else:
                is_sound = checksum_without_shapes(self._source) == checksums[WITHOUT_SHAPES]
            if not is_sound:
                raise ValueError("it has changed")
            self._parquet = pq.ParquetFile(self._source, page_checksum_verification=True)

    @contextmanager
    def reading(self) -> Iterator[pq.ParquetFile]:
        """Read from it inside this block, so that damage gives a clear error."""
        with undamaged(self.folder, FRAME):
            yield self._parquet

    def contents(self) -> bytes:
        """The whole file, for a copy."""
        with undamaged(self.folder, FRAME):
            data: bytes = self._source.read_at(self._source.size(), 0)
            if zlib.crc32(data) != self._whole_checksum:
                raise ValueError("it has changed")
        return data


def frame_in_memory(contents: bytes) -> FrameFile:
    """For a worker process, which is sent the frame and has no folder."""
    return FrameFile(Path(), {FRAME: zlib.crc32(contents)}, contents)


def frame_checksums(data: bytes) -> dict[str, int]:
    """What the manifest keeps of a new file."""
    return {FRAME: zlib.crc32(data), WITHOUT_SHAPES: checksum_without_shapes(pa.BufferReader(data))}


def checksum_without_shapes(source: pa.NativeFile) -> int:
    metadata = pq.read_metadata(source)
    paths = [metadata.schema.column(number).path for number in range(metadata.num_columns)]
    geometry = paths.index("geometry")
    shapes = []
    for group in range(metadata.num_row_groups):
        chunk = metadata.row_group(group).column(geometry)
        start = chunk.dictionary_page_offset or chunk.data_page_offset
        shapes.append(range(start, start + chunk.total_compressed_size))
    return _checksum(source, shapes)


def _checksum(source: pa.NativeFile, skipped: list[range]) -> int:
    """The CRC-32 of a file, but for some ranges of its bytes, which are in order."""
    starts = [0, *(gap.stop for gap in skipped)]
    ends = [*(gap.start for gap in skipped), source.size()]
    checksum = 0
    for start, end in zip(starts, ends, strict=True):
        for offset in range(start, end, _BLOCK):
            checksum = zlib.crc32(source.read_at(min(_BLOCK, end - offset), offset), checksum)
    return checksum
