"""The peak memory of the command `calibrate` on a long recording from a dense cap.

python benchmarks/memory.py [--epochs 9900] [--channels 64] [--detector robust-lmm]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
import psutil
from scipy.signal import lfilter

RATE, WINDOW, SPACING = 256, 0.8, 0.175
GOAL_GIGABYTES = 1.5


def write_recording(path: Path, n_epochs: int, n_channels: int) -> None:
    """Write coloured noise with a bump after every sixth stimulus. Memory does not depend on the signal."""
    rng = np.random.default_rng(0)
    onsets = 2 + SPACING * np.arange(n_epochs)
    is_target = rng.random(n_epochs) < 1 / 6
    data = lfilter([3e-6], [1, -0.95], rng.standard_normal((n_channels, round((onsets[-1] + 2) * RATE))))
    for start in np.rint((onsets[is_target] + 0.25) * RATE).astype(int):
        data[:, start : start + 50] += 1e-6 * np.hanning(50)
    names = mne.channels.make_standard_montage("biosemi64").ch_names + [f"E{n}" for n in range(n_channels)]
    raw = mne.io.RawArray(data, mne.create_info(names[:n_channels], RATE, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(onsets, 0, np.where(is_target, "target", "nontarget")))
    raw.save(path, verbose="error")


def peak_bytes(command: list[str]) -> int:
    """Run a command, and return the most memory that it held at once, as the system counted it."""
    process, peak = psutil.Popen(command), 0
    while sys.platform == "win32" and process.poll() is None:
        peak = process.memory_info().peak_wset
        time.sleep(0.05)
    if process.wait():
        raise subprocess.CalledProcessError(process.returncode, command)
    if sys.platform == "win32":
        return peak
    import resource

    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    """Print the size of the epochs and the peak."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--epochs", type=int, default=9900)
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--detector", default="robust-lmm")
    options, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        recording, model = Path(folder, "long_raw.fif"), Path(folder, "long.model")
        write_recording(recording, options.epochs, options.channels)
        arguments = ["calibrate", str(recording), "-o", str(model), "--detector", options.detector, *flags]
        peak = peak_bytes([sys.executable, "-m", "bci_online", *arguments])
    epochs = options.epochs * options.channels * int(WINDOW * RATE) * 4
    print(f"{epochs / 1e9:.2f} GB of epochs, and a peak of {peak / 1e9:.2f} GB. Goal: {GOAL_GIGABYTES} GB.")


if __name__ == "__main__":
    main()
