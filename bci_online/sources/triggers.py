"""Turns a trigger channel into markers."""

import numpy as np

from bci_online.core.markers import Marker

_CODE_RANGE = 2**16  # BioSemi keeps the amplifier's status in the bits above.


class TriggerDecoder:
    """Gives a marker wherever the channel steps to a code, from idle (0 or -1) or from another code.

    A held code is one marker, and NaN holds whatever came before it. The level of the very first sample
    is no marker, since its onset was not seen, unless `starts_idle` says that nothing came before.
    """

    def __init__(self, starts_idle: bool = False) -> None:
        self._value = self._code = 0.0 if starts_idle else np.nan

    def feed(self, values: np.ndarray, stamps: np.ndarray) -> list[Marker]:
        """Return the markers in the next samples; `values` and `stamps` are (n_samples,)."""
        if not (values != self._value).any():
            return []
        known = np.flatnonzero(np.isfinite(values))
        if not known.size:
            return []
        codes = _codes(values[known])
        before = np.concatenate(([codes[0] if np.isnan(self._code) else self._code], codes[:-1]))
        self._value, self._code = values[known[-1]], codes[-1]
        onsets = np.flatnonzero((codes != before) & (codes != 0))
        return [Marker(float(stamps[known[onset]]), f"{codes[onset]:.7g}") for onset in onsets]


def _codes(values: np.ndarray) -> np.ndarray:
    codes = values.astype(np.float64)
    np.mod(codes, _CODE_RANGE, out=codes, where=np.abs(codes) >= _CODE_RANGE)
    codes[codes == -1] = 0
    return codes
