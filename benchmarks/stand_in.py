"""A stand-in for a person at a speller: their own EEG, with their response moved to where it is wanted."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.sparse import csr_array, hstack

from bci_online.core.recording import Recording

RESPONSE_SECONDS = 0.8
RECOVERIES = np.array([np.inf, 0.15, 0.6])  # The response is a sum of waves that fade with these, in seconds.


class StandIn:
    """Splits a labelled recording, by least squares, into the response to targets and the background.

    The response depends on the time since the target before, as it did in the recording. The background
    keeps the response to every flash, the noise and the artefacts, and repeats without end.

    Parameters
    ----------
    onsets, labels
        Each flash's sample, and 1 if it was a target.
    """

    def __init__(self, recording: Recording, onsets: np.ndarray, labels: np.ndarray) -> None:
        self.recording, self.rate, self.onsets = recording, recording.layout.rate, onsets
        self.pace = float(np.median(np.diff(onsets))) / self.rate
        signal, targets = recording.samples.astype(float), onsets[labels == 1]
        length = round(RESPONSE_SECONDS * self.rate)

        def trains(at: np.ndarray, heights: np.ndarray) -> csr_array:
            rows, lags = np.broadcast_arrays(at[:, None] + np.arange(length), np.arange(length))
            inside = rows < len(signal)
            values = np.broadcast_to(heights[:, None], rows.shape)
            return csr_array((values[inside], (rows[inside], lags[inside])), (len(signal), length))

        shares = self._shares(np.diff(targets, prepend=targets[0] - 1e9))
        of_targets = hstack([trains(targets, share) for share in shares.T], format="csr")
        design = hstack([of_targets, trains(onsets, np.ones(len(onsets)))], format="csr")
        level = sosfiltfilt(butter(2, 0.3, "high", fs=self.rate, output="sos"), signal, axis=0)
        normal = (design.T @ design).toarray()
        waves = np.linalg.solve(normal + 0.01 * np.eye(len(normal)), design.T @ level)[:-length]
        self._waves = waves.reshape(len(RECOVERIES), length, -1)
        background = signal - of_targets @ waves
        self._background = background - np.linspace(0, background[-1] - background[0], len(signal))

    def flash_samples(self, start: int) -> Iterator[int]:
        """Yield the samples after `start` at which the background has a flash."""
        laps = (self.onsets + lap * len(self._background) for lap in count(start // len(self._background)))
        return (at for lap in laps for at in lap.tolist() if at > start)

    def response(self, since_last: float) -> np.ndarray:
        """Return the response to a target that comes so many samples after the last."""
        return np.tensordot(self._shares(np.array([since_last]))[0], self._waves, 1)

    def signal(self, start: int, stop: int, responses: list[tuple[int, np.ndarray]]) -> np.ndarray:
        """Return these samples of the background, with each response added from its sample on."""
        signal = self._background[np.arange(start, stop) % len(self._background)]
        for at, wave in responses:
            if (part := wave[max(0, start - at) : max(0, stop - at)]).size:
                signal[max(0, at - start) :][: len(part)] += part
        return signal.astype(np.float32)

    def _shares(self, gaps: np.ndarray) -> np.ndarray:
        return np.exp(-gaps[:, None] / self.rate / RECOVERIES)
