"""Epochs of a corpus: ``SET/PERSON/run*_raw.fif``, annotated ``target`` and ``nontarget``.

They are cut with SciPy and not by the engine, so that every method, the peers too, gets the same.
A folder may instead hold ``epochs.npz``, with epochs as their authors filtered and cut them.
"""

from pathlib import Path

import mne
import numpy as np
from scipy.signal import butter, sosfilt

BETWEEN_RUNS = 1000.0
_BETWEEN_STORED = 10.0  # Seconds. Stored epochs do not overlap, and their onsets are not known.


def folders(corpus: Path) -> list[Path]:
    """Return each person's folder, less those of `digits`, which are too short to train on."""
    return [folder for folder in sorted(corpus.glob("*/*/")) if folder.parent.name != "digits"]


def epochs(folder: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return a folder's epochs (0.5-16 Hz, causal, 0-0.8 s, microvolts), labels, onsets and rate."""
    if is_stored(folder):
        with np.load(folder / "epochs.npz") as stored:
            labels = stored["y"].astype(int)
            return (
                stored["X"].astype(float),
                labels,
                _BETWEEN_STORED * np.arange(len(labels)),
                float(stored["sfreq"]),
            )
    X, y, onsets = zip(*(_run(path) for path in sorted(folder.glob("run*_raw.fif"))), strict=True)
    rate = mne.io.read_info(next(folder.glob("run*_raw.fif")), verbose="error")["sfreq"]
    apart = [times + number * BETWEEN_RUNS for number, times in enumerate(onsets)]
    return np.concatenate(X), np.concatenate(y), np.concatenate(apart), rate


def is_stored(folder: Path) -> bool:
    """Tell whether a folder holds epochs, and no continuous recording."""
    return (folder / "epochs.npz").exists()


def channels(folder: Path) -> list[str]:
    """Return the names of a folder's channels."""
    if not is_stored(folder):
        return mne.io.read_info(next(folder.glob("run*_raw.fif")), verbose="error").ch_names
    with np.load(folder / "epochs.npz") as stored:
        return stored["names"].tolist()


def _run(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    raw = mne.io.read_raw(path, verbose="error")
    rate, signal = raw.info["sfreq"], raw.get_data() * 1e6
    signal = sosfilt(butter(2, (0.5, 16), "band", fs=rate, output="sos"), signal - signal[:, :1])
    kinds = np.array([text.partition("/")[0] for text in raw.annotations.description])
    samples = np.round(raw.annotations.onset * rate).astype(int)[:, None] + np.arange(int(0.8 * rate))
    kept = (kinds != "select") & (samples[:, -1] < signal.shape[1])
    X = signal[:, samples[kept]].transpose(1, 0, 2)
    return X, (kinds[kept] == "target").astype(int), raw.annotations.onset[kept]
