"""Draws the manual's picture of t-CWT from simulated EEG: ``python benchmarks/scalogram.py FILE.png``."""

import sys

import numpy as np
from matplotlib.figure import Figure

from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.sources.simulator import simulate_recording
from calibration import TCWT


def main() -> None:
    """Plot the class averages at Pz above their scalogram."""
    epochs = cut_recordings([simulate_recording("oddball", 300)], SessionSettings())
    detector, channel = TCWT(sfreq=epochs.rate).fit(epochs.X, epochs.y), epochs.channels.index("Pz")
    figure = Figure(figsize=(7, 4), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    for label, name in enumerate(("non-target", "target")):
        mean = epochs.X[epochs.y == label, channel].mean(axis=0)
        above.plot(np.arange(len(mean)) / epochs.rate, mean, label=name)
    above.set(ylabel="µV", title="Simulated oddball, at Pz")
    above.legend(frameon=False)
    t, heights = detector.scalogram_[channel], np.log10(detector.scales_)
    levels = np.linspace(-1, 1, 21) * np.ceil(np.abs(t).max())
    filled = below.tricontourf(detector.times_, heights, t, levels, cmap="RdBu_r")
    extrema = detector.extrema_[detector.extrema_[:, 0] == channel, 1]
    below.plot(detector.times_[extrema], heights[extrema], "k+")
    below.set_yticks(np.log10(scales := [0.05, 0.1, 0.2, 0.5]), map(str, scales))
    below.set(xlabel="Seconds after the stimulus", ylabel="Scale (s)")
    figure.colorbar(filled, label="Student's t", ticks=range(-20, 21, 5))
    figure.savefig(sys.argv[1], dpi=100)


if __name__ == "__main__":
    main()
