"""What a headset records when nothing happens: 1/f activity, alpha, blinks, mains and sensor noise."""

import numpy as np
from scipy import signal

from bci_online.sources.simulator.montage import patch

_N_SOURCES = 24
_PINK_MICROVOLTS = 2.6  # Per square root of a hertz, at 1 Hz.
_SENSOR_MICROVOLTS = 0.3  # Per square root of a hertz.
_ALPHA_MICROVOLTS = 5.0
_BLINK_MICROVOLTS = 110.0
_BLINKS_PER_SECOND = 0.15


class Background:
    """Makes the background a block at a time, so that it does not depend on how it is read."""

    def __init__(self, places: np.ndarray, rate: float, mains: float, rng: np.random.Generator) -> None:
        self._rate, self._mains, self._rng = rate, mains, rng
        self._n_times, self._start = round(rate / 4), 0
        centres = rng.uniform(-1.1, 1.1, (_N_SOURCES, 2))
        mixing = np.array([patch(places, centre, rng.uniform(0.3, 0.8)) for centre in centres])
        self._pink_mixing = mixing / np.linalg.norm(mixing, axis=0) * _PINK_MICROVOLTS * np.sqrt(rate / 2)
        self._pink = _pink_filter(rate)
        self._pink_state = np.zeros((len(self._pink), 2, _N_SOURCES))
        self._alpha = signal.tf2sos(*signal.iirpeak(rng.uniform(9.3, 10.8), 10.0, fs=rate))
        self._alpha_state = np.zeros((1, 2, 2))
        alpha = np.array([patch(places, (side, -0.8), 0.5) for side in (-0.3, 0.3)])
        self._alpha_mixing = alpha * _ALPHA_MICROVOLTS * np.sqrt(rate / np.pi)
        self._blink_pattern = _BLINK_MICROVOLTS * patch(places, (0, 1.3), 0.45)
        self._blink = self._next_blink(0.0)
        self._mains_pattern = rng.uniform(1, 5, len(places))
        self._offsets = rng.normal(0, 15, len(places))

    def next_block(self) -> np.ndarray:
        """Return the next quarter of a second, (n_times, n_channels), in microvolts."""
        times = (self._start + np.arange(self._n_times)) / self._rate
        self._start += self._n_times
        white = self._rng.standard_normal((self._n_times, _N_SOURCES + 2))
        pink, self._pink_state = signal.sosfilt(self._pink, white[:, 2:], axis=0, zi=self._pink_state)
        alpha, self._alpha_state = signal.sosfilt(self._alpha, white[:, :2], axis=0, zi=self._alpha_state)
        block = pink @ self._pink_mixing + alpha @ self._alpha_mixing + self._offsets
        block += self._rng.normal(0, _SENSOR_MICROVOLTS * np.sqrt(self._rate / 2), block.shape)
        block += np.outer(np.sin(2 * np.pi * self._mains * times), self._mains_pattern)
        block += np.outer(self._blinks(times), self._blink_pattern)
        return block

    def _blinks(self, times: np.ndarray) -> np.ndarray:
        if times[0] > self._blink[0] + 0.5:
            self._blink = self._next_blink(times[0])
        peak, size = self._blink
        return size * np.exp(
            -0.5 * np.minimum(((times - peak) / np.where(times < peak, 0.05, 0.09)) ** 2, 99)
        )

    def _next_blink(self, now: float) -> tuple[float, float]:
        return now + 0.5 + self._rng.exponential(1 / _BLINKS_PER_SECOND), self._rng.uniform(0.6, 1.3)


def _pink_filter(rate: float) -> np.ndarray:
    """Return sections whose power gain is 1/f from 0.2 Hz up: poles and zeros alternate by octaves."""
    corners = 0.2 * 4.0 ** np.arange(np.log(rate / 0.4) / np.log(4))
    poles, zeros = (np.exp(-2 * np.pi * hertz / rate) for hertz in (corners, 2 * corners))
    gain = np.abs(signal.freqz_zpk(zeros, poles, 1, [1.0], fs=rate)[1][0])
    return signal.zpk2sos(zeros, poles, 1 / gain)
