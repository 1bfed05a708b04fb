"""What real EEG loses on the way from a headset, as the rows of a Markdown table. It takes a few minutes.

    python benchmarks/headset.py CORPUS

A model scores the same EEG from its file and live. `gtec` goes through BrainFlow's Cyton driver, from a board
that sends bursts of 490 ms and loses a sample or three every ten seconds. `muse` is stamped as muse-lsl does,
with 1% of its packets lost. Each AUC is over the stimuli that were scored live.
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mne
import numpy as np
import pylsl
import rig
from cyton import RATE, Cyton
from sklearn.metrics import roc_auc_score

import bci_online
from bci_online.api.model import stored_model
from bci_online.core.layout import Layout
from bci_online.sources.headsets.boards import find_board
from bci_online.sources.lsl.outlets import Outlets

_LEAD_SECONDS = 15  # Of EEG before the first stimulus, in which the session connects.
_PACKET = 12


def score_live(
    service: rig.Service, name: str, raw: mne.io.BaseRaw, start: Callable[[], float]
) -> list[dict]:
    """Send the markers of `raw` as they fall due, and return the results."""
    path = f"/v1/sessions/{name}"
    rig.until(lambda: start() and service.call("GET", path)["state"] == "running")
    for onset, text in zip(raw.annotations.onset - raw.first_time, raw.annotations.description, strict=True):
        time.sleep(max(0.0, start() + onset - pylsl.local_clock()))
        service.call("POST", f"{path}/events", {"marker": text, "time": start() + onset})
    rig.until(lambda: service.call("GET", f"{path}/scores")["latest"] == len(raw.annotations))
    return service.call("GET", f"{path}/scores")["scores"]


def row(title: str, model: bci_online.Model, raw: mne.io.BaseRaw, live: list[dict]) -> str:
    """Return the AUCs of the same stimuli from the file and live."""
    from_file = model.score(raw)
    kept = np.array([result["status"] == "ok" for result in live]) & (from_file.status == "ok")
    both = from_file.score, np.array([result["score"] for result in live], float)
    aucs = " | ".join(f"{roc_auc_score(from_file.labels[kept], scores[kept]):.3f}" for scores in both)
    return f"| {title} | {kept.sum()} of {len(kept)} | {aucs} |"


def late(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Return `raw` with no stimulus near either end."""
    onsets = raw.annotations.onset - raw.first_time
    raw.annotations.delete(np.flatnonzero((onsets < _LEAD_SECONDS) | (onsets > raw.times[-1] - 3)))
    return raw


def through_cyton(service: rig.Service, corpus: Path, folder: Path) -> str:
    """Calibrate on the first half of a recording, and send the second."""
    raw = mne.io.read_raw(corpus / "gtec/p1/run1_raw.fif", preload=True)
    raw.rename_channels(dict(zip(raw.ch_names, find_board("cyton").layout.labels, strict=True)))
    model = bci_online.calibrate(raw.copy().crop(0, raw.times[-1] / 2))
    raw = late(raw.crop(raw.times[-1] / 2))
    lost = [n + k for n in range(1000, raw.n_times, 10 * RATE) for k in range(1 + n % 3)]
    with Cyton(folder / "port", raw.get_data().T * 1e6, burst=0.49, lost=lost) as board:
        stream = service.call("POST", "/v1/headset", {"name": "cyton", "device": str(board.link)})["eeg"]
        session = {"name": "cyton", "eeg": stream, "markers": "none"}
        service.call("POST", "/v1/sessions", session | {"model": service.upload(stored_model(model))})
        return row("Cyton", model, raw, score_live(service, "cyton", raw, lambda: board.start))


def as_muse_lsl(outlets: Outlets, microvolts: np.ndarray, start: float) -> None:
    """Count two packets too many for each loss, and stamp on a line that is refitted to the arrivals."""
    rng, index, last, squares, products = np.random.default_rng(0), 0, -1, 1e4, 1e4 / 256
    for number in range(len(microvolts) // _PACKET):
        due = start + (number * _PACKET + _PACKET - 1) / 256 + rng.exponential(0.008)
        time.sleep(max(0.0, due - pylsl.local_clock()))
        if rng.random() < 0.01:
            continue
        index += _PACKET * (number - last + 1) * (number > last + 1)
        counts, last = index + np.arange(_PACKET), number
        squares, products = squares + counts[-1] ** 2, products + counts[-1] * (pylsl.local_clock() - start)
        outlets.push_samples(microvolts[number * _PACKET :][:_PACKET], start + counts * products / squares)
        index += _PACKET


def through_muse(service: rig.Service, corpus: Path) -> str:
    """Calibrate on a day's first runs, and send its last."""
    *first, last = sorted(corpus.glob("muse/p1-day1/run*_raw.fif"))
    model, raw = bci_online.calibrate(first), late(mne.io.read_raw(last, preload=True))
    layout = Layout("Muse", 256.0, tuple(raw.ch_names), (1.0,) * 4, (0, 1, 2, 3))
    with Outlets("Muse", layout, markers=False) as outlets, ThreadPoolExecutor() as pool:
        session = {"name": "muse", "eeg": "Muse", "markers": "none"}
        service.call("POST", "/v1/sessions", session | {"model": service.upload(stored_model(model))})
        start = pylsl.local_clock()
        pool.submit(as_muse_lsl, outlets, np.ascontiguousarray(raw.get_data().T * 1e6, np.float32), start)
        return row("muse-lsl", model, raw, score_live(service, "muse", raw, lambda: start))


def main() -> None:
    """Print a row for each way in."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path, help="a folder of SET/PERSON/run*_raw.fif")
    corpus = parser.parse_args().corpus
    mne.set_log_level("error")
    print("| Sent as | Stimuli scored live | AUC from the file | AUC live |\n|---|--:|--:|--:|")
    with rig.scratch() as folder, rig.service(folder) as service:
        print(through_cyton(service, corpus, folder), flush=True)
        print(through_muse(service, corpus))


if __name__ == "__main__":
    main()
