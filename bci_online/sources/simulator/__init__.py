"""A believable headset, and experiments to run on it. `live` puts them on LSL."""

from itertools import takewhile

import numpy as np

from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.sources.simulator.headset import Headset
from bci_online.sources.simulator.paradigms import PARADIGMS, SPELLER_ITEMS, Step, schedule

__all__ = ["PARADIGMS", "SPELLER_ITEMS", "Headset", "Step", "schedule", "simulate_recording"]


def simulate_recording(
    paradigm: str = "oddball",
    seconds: float = 60.0,
    *,
    n_channels: int = 8,
    rate: float = 256,
    seed: int = 0,
    amplitude: float = 1.0,
    text: str = "HELLO",
    rounds: int = 10,
    labelled: bool = True,
    attending: bool = True,
) -> Recording:
    """Record a paradigm; see `Headset` and `schedule`. Stamps start at 0; the last second has no stimulus."""
    headset = Headset(n_channels, rate, seed, amplitude)
    endless = schedule(paradigm, seed, text=text, rounds=rounds, labelled=labelled, attending=attending)
    events = list(takewhile(lambda event: event.time < seconds - 1, endless))
    samples = np.empty((round(seconds * rate), n_channels), np.float32)
    waiting, step = events[::-1], round(rate)
    for start in range(0, len(samples), step):
        while waiting and waiting[-1].time < start / rate + 2:
            if (event := waiting.pop()).kind:
                headset.stimulate(event.time, event.kind)
        samples[start : start + step] = headset.read(min(step, len(samples) - start))
    markers = [Marker(event.time, event.marker) for event in events]
    return Recording(
        headset.layout, samples, np.arange(len(samples)) / rate, markers, positions=headset.positions
    )
