"""Reads the pauses of a discontinuous EDF+ or BDF+ file, which MNE reads as if it had none.

Each data record starts its annotations with its own time: https://www.edfplus.info/specs/edfplus.html.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.sources.files.spans import Annotation
from bci_online.sources.text import decode

_ANNOTATIONS = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


class Timeline(NamedTuple):
    """When each data record starts and how long it lasts, and the annotations, from the first sample."""

    starts: np.ndarray
    record_seconds: float
    annotations: list[Annotation]

    def true_times(self, recorded: np.ndarray) -> np.ndarray:
        """Turn times that were counted without the pauses into times with them."""
        records = np.clip((recorded / self.record_seconds + 1e-9).astype(int), 0, len(self.starts) - 1)
        return recorded + (self.starts[records] - records * self.record_seconds)


def read_timeline(path: Path) -> Timeline | None:
    """Return the timeline of a file that has pauses, or None for any other file."""
    if path.suffix.lower() not in (".edf", ".bdf") or not path.is_file():
        return None
    with path.open("rb") as file:
        header = file.read(256)
        if header[192:197] not in (b"EDF+D", b"BDF+D"):
            return None
        n_signals, record_seconds = int(header[252:256]), float(header[244:252])
        signals = file.read(256 * n_signals)
        counts = [int(signals[216 * n_signals + 8 * n :][:8]) for n in range(n_signals)]
        edges = (np.cumsum([0, *counts]) * (3 if header[0] == 0xFF else 2)).tolist()
        if min(counts) < 0 or not 0 < edges[-1] <= path.stat().st_size:
            raise ValueError("a data record is larger than the file")
        texts = [n for n in range(n_signals) if signals[16 * n + 3 :].startswith(b" Annotations")]
        records = [
            b"\0".join(record[edges[n] : edges[n + 1]] for n in texts)
            for record in iter(lambda: file.read(edges[-1]), b"")
            if len(record) == edges[-1]
        ]
    lists = [_ANNOTATIONS.findall(record) for record in records]
    if not texts or not lists:
        return None
    if not all(lists):
        raise RefusalError(f"{path} has pauses, but does not say when each record starts. Export it again.")
    starts = np.array([float(found[0][0]) for found in lists])
    if np.allclose(np.diff(starts), record_seconds, rtol=0, atol=0.5 * record_seconds / max(counts)):
        return None
    annotations = [
        Annotation(float(onset) - starts[0], float(duration or 0), decode(text))
        for found in lists
        for onset, duration, joined in found
        for text in filter(None, joined.split(b"\x14"))
    ]
    return Timeline(starts - starts[0], record_seconds, annotations)
