"""Brings a fast amplifier down to a rate that the engine takes, in the same way live and in files."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_online.core import limits
from bci_online.core.layout import Layout
from bci_online.core.recording import Recording

_REACH = 4  # The filter spans so many of the new samples on either side.
_CUTOFF = 0.4  # Of the new rate.
_KAISER_BETA = 8.0
_VALUES_AT_ONCE = 2**20


def slowed(layout: Layout) -> Layout:
    """Return the layout after decimation, which keeps a whole number of hertz where it can."""
    if not limits.MAX_RATE < layout.rate <= limits.MAX_SOURCE_RATE:
        return layout
    least = math.ceil(layout.rate / limits.MAX_RATE)
    factor = next((n for n in range(least, 2 * least) if layout.rate % n == 0), least)
    return replace(layout, rate=layout.rate / factor, decimation=factor)


class Decimator:
    """Filters out what would alias, and keeps one sample in so many. It is blind to chunk boundaries.

    The filter is symmetric, and each new sample has the stamp of the old one at its middle. So nothing moves
    in time, and a sample comes out 4 samples late, which is 4 ms at most. Codes are not filtered.
    """

    def __init__(self, layout: Layout) -> None:
        self._factor = layout.decimation
        self._half = _REACH * self._factor
        places = np.arange(-self._half, self._half + 1) / self._factor
        taps = np.sinc(2 * _CUTOFF * places) * np.kaiser(len(places), _KAISER_BETA)
        self._taps = (taps / taps.sum()).astype(np.float32)
        self._values, self._stamps = np.empty((0, len(layout.labels)), np.float32), np.empty(0)

    def needed(self, count: float) -> float:
        """Return how many more of the source's samples give `count` new ones."""
        return max(1, (count - 1) * self._factor + len(self._taps) - len(self._stamps))

    def feed(
        self, values: np.ndarray, stamps: np.ndarray, codes: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the float32 samples that are complete, and their stamps. The columns `codes` hold codes."""
        if not len(self._stamps):  # The first sample stands for those before it.
            self._values, self._stamps = (np.repeat(a[:1], self._half, axis=0) for a in (values, stamps))
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.concatenate([self._values, values], dtype=np.float32, casting="unsafe")
            stamps = np.concatenate([self._stamps, stamps])
            span = max(0, len(stamps) - len(self._taps) + self._factor) // self._factor * self._factor
            shifted = [values[tap : tap + span : self._factor] for tap in range(len(self._taps))]
            middle = shifted[self._half]
            change = np.zeros_like(middle)  # From the middle, so that a large offset costs no precision.
            for tap, rows in zip(self._taps, shifted, strict=True):
                change += tap * (rows - middle)
            kept = middle + change
        if codes and span:
            kept[:, list(codes)] = self._held_codes(shifted, list(codes))
        self._values, self._stamps = values[span:], stamps[span:]
        return kept, stamps[self._half : self._half + span : self._factor].copy()

    def _held_codes(self, shifted: list[np.ndarray], codes: list[int]) -> np.ndarray:
        """Return the last code among the old samples nearest to each new one, or else a pulse among them."""
        first = self._half - self._factor // 2
        before, *block = (rows[:, codes] for rows in shifted[first - 1 : first + self._factor])
        furthest = np.nan_to_num(np.abs(np.array(block) - before)).argmax(axis=0)
        pulse = np.take_along_axis(np.array(block), furthest[None], axis=0)[0]
        return np.where(block[-1] == before, pulse, block[-1])


def decimated(recording: Recording) -> Recording:
    """Return a recording as a live session would have got it."""
    layout = slowed(recording.layout)
    if layout is recording.layout:
        return recording
    decimator, step = Decimator(layout), _VALUES_AT_ONCE // len(layout.labels)
    starts = range(0, len(recording.stamps), step)
    parts = [
        decimator.feed(recording.samples[n : n + step], recording.stamps[n : n + step], layout.triggers)
        for n in starts
    ]
    samples, stamps = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    if not len(stamps):
        return recording
    spans = []
    for span in recording.spans:  # The filter carries a break a few samples either way.
        start, stop = math.floor(span.start / layout.decimation), math.ceil(span.stop / layout.decimation)
        spans.append(span._replace(start=start - _REACH, stop=stop + _REACH))
    return replace(recording, layout=layout, samples=samples, stamps=stamps, spans=tuple(spans))
