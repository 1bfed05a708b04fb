"""Cuts a person's last seconds of EEG out of the next person's files, where release 0.2 left them."""

import io
import shutil
import struct
import uuid
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from bci_online.sources.files.xdf_chunks import Stream, XdfFile
from bci_online.storage import xdf_writer
from bci_online.storage.files import storage_error

_LONGEST_SECONDS = 35.0  # A file began with the engine's buffer, which held less.


def last_samples(paths: Iterable[Path]) -> set[bytes]:
    """Return the last sample of each file as it is stored, with its time stamp."""
    samples = set()
    for path in paths:
        with suppress(OSError), path.open("rb") as file:
            if eeg := _eeg(file):
                chunk = eeg.chunks[-1]
                file.seek(chunk.start + chunk.size - _row_bytes(eeg))
                samples.add(file.read(_row_bytes(eeg)))
    return samples


def cut_lead_in(path: Path, samples: Collection[bytes]) -> bool:
    """Remove a file's first EEG, up to one of these samples if that is there. Return whether it was."""
    if not (samples and _may_begin_with(path, samples)):
        return False
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        with path.open("rb") as file:
            if not ((eeg := _eeg(file)) and (count := _rows_up_to(file, eeg, samples))):
                return False
            with draft.open("wb") as copy:
                _copy_without(file, eeg, count, copy)
        shutil.copystat(path, draft)
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise storage_error(path, error) from None
    return True


def _may_begin_with(path: Path, samples: Collection[bytes]) -> bool:
    """Tell by its first time stamp, and so without reading the file, whether one is near its start."""
    with suppress(OSError, struct.error), path.open("rb") as file:
        start = file.read(2**18)
        if not (eeg := _eeg(io.BytesIO(start))):  # Its first chunk is longer than that.
            return True
        (first,) = struct.unpack_from("<d", start, eeg.chunks[0].start + 1)
        return any(abs(struct.unpack_from("<d", each, 1)[0] - first) <= _LONGEST_SECONDS for each in samples)
    return False


def _eeg(file: IO[bytes]) -> Stream | None:
    """Return the EEG of a file as our recorder writes it: float32, with a stamp on every sample."""
    for stream in XdfFile(file).streams.values():
        if stream.type == "EEG" and stream.chunks:
            ours = all(chunk.size == chunk.n_samples * _row_bytes(stream) for chunk in stream.chunks)
            return stream if ours else None
    return None


def _row_bytes(eeg: Stream) -> int:
    return 9 + 4 * eeg.n_columns


def _rows_up_to(file: IO[bytes], eeg: Stream, samples: Collection[bytes]) -> int:
    """Return how many of the first rows it takes to include the last of `samples` that is among them."""
    width, seen, count = _row_bytes(eeg), 0, 0
    for chunk in eeg.chunks:
        if seen > _LONGEST_SECONDS * eeg.rate:
            break
        file.seek(chunk.start)
        for _ in range(chunk.n_samples):
            seen += 1
            count = seen if file.read(width) in samples else count
    return count


def _copy_without(file: IO[bytes], eeg: Stream, count: int, copy: IO[bytes]) -> None:
    width = _row_bytes(eeg)
    file.seek(0)
    for chunk in eeg.chunks:
        if count <= 0:
            break
        head = len(xdf_writer.stored_samples(eeg.number, chunk.n_samples, bytes(chunk.size))) - chunk.size
        copy.write(file.read(chunk.start - head - file.tell()))
        rows = file.read(head + chunk.size)[head + count * width :]
        if rows:
            copy.write(xdf_writer.stored_samples(eeg.number, len(rows) // width, rows))
        count -= chunk.n_samples
    shutil.copyfileobj(file, copy)
