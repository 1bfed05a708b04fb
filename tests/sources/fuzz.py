"""Damages small recordings at random: ``python -m tests.sources.fuzz [SECONDS for each] [READER...]``.

A reader must give a recording or a refusal, soon, and without asking for memory that the file cannot fill.
"""

import os
import re
import sys
import tempfile
import time
import traceback
from pathlib import Path

import numpy as np
import psutil
from scipy.io import savemat

from bci_online.core.errors import RefusalError
from bci_online.sources.files import load_recording
from tests.helpers import recording, write_xdf
from tests.sources.helpers import bci2000, brainvision, edf, lab_recording, noise

VALUES = noise(400)
CODES = 2 * (np.arange(400) % 50 > 44)
NUMBERS = [
    b"0",
    b"-1",
    b"1e308",
    b"nan",
    b"inf",
    b"99999999",
    b"300000000",
    b"2147483648",
    b"9" * 30,
    b"1e-300",
]


def _saved(path, content):
    path.write_bytes(content)
    return path


def _table(path, header, columns):
    np.savetxt(path, np.column_stack(columns)[:60], "%.3f", ",", header=header, comments="")
    return path


def _beside(folder, kind, text):
    edf(folder / "sub-1_eeg.edf", {"Cz": VALUES[:, 0], "Pz": VALUES[:, 1]}, 100)
    return _saved(folder / f"sub-1_{kind}.tsv", text)


def _mat(folder):
    savemat(folder / "a.mat", {"y": VALUES[:60], "fs": 100, "trig": CODES[:60]})
    return folder / "a.mat"


WRITERS = {  # Each returns the file to damage.
    "xdf": lambda f: lab_recording(2)[0].save(f / "a.xdf"),
    "session": lambda f: write_xdf(recording(seconds=2, n_channels=2), f / "a.xdf"),
    "bci2000": lambda f: _saved(
        f / "a.dat",
        bci2000(VALUES[:60], np.c_[CODES, CODES // 2, CODES][:60], ["A intlist NumMatrixRows= 1 6"]),
    ),
    "table": lambda f: _table(f / "a.csv", "time,Fz,Cz,Pz,marker", [np.arange(400) / 100, VALUES, CODES]),
    "brainflow": lambda f: _table(
        f / "a.csv", "", [np.arange(400), VALUES, CODES, 1.7e9 + np.arange(400) / 256, CODES]
    ),
    "edf": lambda f: edf(
        f / "a.edf", {"Cz": VALUES[:, 0], "Status": CODES}, 100, [0, 1, 5, 6], [(0.5, 0, b"a")]
    ),
    "brainvision": lambda f: brainvision(f / "a.vhdr", VALUES, 100, [("Stimulus", "S  1", 50, 1)]),
    "matlab": _mat,
    "events": lambda f: _beside(
        f, "events", b'onset\tduration\tvalue\n1.5\t0.1\t"a"\n2\tn/a\tBAD\n3\t1\tb\n'
    ),
    "channels": lambda f: _beside(f, "channels", b"name\ttype\tstatus\nCz\tEEG\tgood\nPz\tTRIG\tbad\n"),
}


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = int(len(content) * rng.random() ** 3)  # Headers matter most.
        numbers, kind = list(re.finditer(rb"\d+", bytes(content[:1500]))), rng.integers(6)
        if kind < 2 and numbers:
            (start, stop), new = (
                numbers[rng.integers(len(numbers))].span(),
                NUMBERS[rng.integers(len(NUMBERS))],
            )
            content[start : max(stop, start + len(new)) if kind else stop] = new
        elif kind == 2:
            content[at : at + 4] = rng.choice(
                [b"\xff\xff\xff\x7f", b"\xff" * 4, b'"\n\t,', b"\x00\x00\x00\x01"]
            )
        elif kind == 3:
            del content[at : at + int(rng.choice([1, 8, 10**6]))]
        else:
            content[at : at + 1] = rng.bytes(1)
    return bytes(content)


def failures(name, folder, seeds):
    """Yield the seed and the trace of each case that goes wrong."""
    path = WRITERS[name](folder)
    whole, target = path.read_bytes(), next(folder.glob("*_eeg.edf"), path)
    load_recording(target)
    for seed in seeds:
        path.write_bytes(damaged(whole, np.random.default_rng(seed)))
        started, trace = time.process_time(), ""
        try:
            load_recording(target)
        except RefusalError as refusal:
            trace = "asked for too much memory" * ("memory" in str(refusal))
        except Exception:  # noqa: BLE001
            trace = traceback.format_exc(-2)
        if trace or time.process_time() - started > 20:
            yield seed, trace or "slow"


def _seeds(seconds):
    end, seed = sum(os.times()[:4]) + seconds, 0
    while sum(os.times()[:4]) < end:
        yield (seed := seed + 1)
    print(f"{seed} cases", flush=True)


if __name__ == "__main__":
    import resource  # Only Linux enforces its cap.

    for reader in sys.argv[2:] or WRITERS:
        print(reader, end=": ", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            (first := Path(scratch, "first")).mkdir()
            list(failures(reader, first, []))  # Imports and compiles.
            cap = psutil.Process().memory_info().vms + 2**28
            resource.setrlimit(resource.RLIMIT_AS, (cap, resource.RLIM_INFINITY))
            found = {
                trace[-400:]: seed
                for seed, trace in failures(reader, Path(scratch), _seeds(float(sys.argv[1])))
            }
            resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
        for trace, seed in list(found.items())[:8]:
            print(f"seed {seed}: {trace}")
