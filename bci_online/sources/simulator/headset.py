"""A simulated person in a simulated headset."""

from typing import NamedTuple

import numpy as np

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.layout import Layout
from bci_online.sources.simulator.background import Background
from bci_online.sources.simulator.montage import head_position, montage, patch


class _Wave(NamedTuple):
    """A Gaussian bump in time (peak and width in seconds) over a Gaussian patch of scalp."""

    microvolts: float
    peak: float
    width: float
    centre: tuple[float, float]
    spread: float


_VISUAL = (_Wave(1.5, 0.10, 0.018, (0, -1.0), 0.5), _Wave(-2.0, 0.17, 0.025, (0, -0.9), 0.6))  # P1, N1
_ATTENDED = {
    "target": (_Wave(-4.0, 0.21, 0.03, (0, -0.9), 0.6), _Wave(6.5, 0.36, 0.07, (0, -0.3), 0.55)),  # N2, P3
    "error": (_Wave(-6.0, 0.25, 0.03, (0, 0.25), 0.5), _Wave(7.0, 0.36, 0.05, (0, 0.0), 0.55)),  # Ne, Pe
}
_RESPONSE_SECONDS = 0.9
_SIZE_SPREAD = 0.3  # Of the logarithm of the size.
_LATENCY_SPREAD = 0.02


class _Response(NamedTuple):
    onset: float
    waves: str
    size: float


class Headset:
    """Gives EEG in microvolts, the same for a seed however it is read. It is not thread-safe.

    Parameters
    ----------
    n_channels, rate
        1 to 272 channels, at 100 to 2,048 Hz.
    seed
        Chooses the person and everything that happens to them.
    amplitude
        Scales the response to targets and errors; at 0 there is nothing to detect.
    mains
        The frequency of the mains hum, in hertz.
    """

    def __init__(
        self,
        n_channels: int = 8,
        rate: float = 256,
        seed: int = 0,
        amplitude: float = 1.0,
        mains: float = 50.0,
    ) -> None:
        if not 1 <= n_channels <= limits.MAX_CHANNELS:
            raise RefusalError(f"Cannot simulate {n_channels} channels. Choose 1 to {limits.MAX_CHANNELS}.")
        if not limits.MIN_RATE <= rate <= limits.MAX_RATE:
            raise RefusalError(
                f"Cannot simulate {rate:g} Hz. Choose {limits.MIN_RATE:g} to {limits.MAX_RATE:g}."
            )
        sites = montage(n_channels)
        self.layout = Layout(
            "Simulator", float(rate), tuple(sites), (1.0,) * n_channels, tuple(range(n_channels))
        )
        self.positions = {name: head_position(*site) for name, site in sites.items()}
        self.n_read = 0
        self._amplitude = amplitude
        places = np.array(list(sites.values()))
        noise, self._rng = np.random.default_rng(seed).spawn(2)
        self._background = Background(places, rate, mains, noise)
        self._unread = np.empty((0, n_channels))
        self._responses: list[_Response] = []
        self._waves = {
            name: (
                np.array([wave.peak for wave in waves]),
                np.array([wave.width for wave in waves]),
                np.array([wave.microvolts * patch(places, wave.centre, wave.spread) for wave in waves]),
            )
            for name, waves in {"visual": _VISUAL, **_ATTENDED}.items()
        }

    def stimulate(self, time: float, kind: str) -> None:
        """Show a stimulus `time` seconds after the first sample.

        Any `kind` evokes a small visual response; ``target`` adds a P300 and ``error`` an error potential.
        If `time` has passed, the part of the response that is still to come is given.
        """
        self._responses.append(_Response(time, "visual", 1.0))
        if kind in _ATTENDED:
            size = self._amplitude * self._rng.lognormal(-(_SIZE_SPREAD**2) / 2, _SIZE_SPREAD)
            self._responses.append(_Response(time + self._rng.normal(0, _LATENCY_SPREAD), kind, size))

    def read(self, n_samples: int) -> np.ndarray:
        """Return the next samples: float32, (n_samples, n_channels)."""
        samples = self._read_background(n_samples)
        first, rate = self.n_read, self.layout.rate
        self.n_read += n_samples
        for response in self._responses:
            start = max(first, int(response.onset * rate))
            stop = min(self.n_read, int((response.onset + _RESPONSE_SECONDS) * rate))
            if start < stop:
                peaks, widths, patterns = self._waves[response.waves]
                times = np.arange(start, stop)[:, None] / rate - response.onset
                courses = response.size * np.exp(-0.5 * ((times - peaks) / widths) ** 2)
                samples[start - first : stop - first] += courses @ patterns
        self._responses = [r for r in self._responses if r.onset + _RESPONSE_SECONDS > self.n_read / rate]
        return samples.astype(np.float32)

    def _read_background(self, n_samples: int) -> np.ndarray:
        blocks, n_ready = [self._unread], len(self._unread)
        while n_ready < n_samples:
            blocks.append(self._background.next_block())
            n_ready += len(blocks[-1])
        ready = np.concatenate(blocks) if len(blocks) > 1 else self._unread
        self._unread = ready[n_samples:]
        return ready[:n_samples]
