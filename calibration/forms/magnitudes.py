"""A function of Fourier or wavelet magnitudes, and of their codes in one or more bases."""

from dataclasses import dataclass

import numpy as np

from calibration.forms.base import CompiledForm, array

MAX_STEPS = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class Magnitudes(CompiledForm):
    """``score = weights @ f + squares @ f**2 + sum(codes[g] @ h + misfits[g] * |f - h @ bases[g]|) + bias``.

    Feature ``f[c, b, s]``, flattened, is the norm over the parts p of the inner product of channel
    ``channels[c]`` with ``filters[p, b, offsets[s]:]``. In each basis B the code h starts as ``B @ f``
    and takes `steps` updates ``h *= (B @ f) / (B @ B.T @ h)``.
    """

    channels: np.ndarray = array("used", dtype=np.int64)
    filters: np.ndarray = array("parts", "bands", "taps")
    offsets: np.ndarray = array("shifts", dtype=np.int64)
    weights: np.ndarray = array("features", dtype=np.float64)
    squares: np.ndarray = array("features", dtype=np.float64)
    bases: np.ndarray = array("bases", "vectors", "features")
    codes: np.ndarray = array("bases", "vectors", dtype=np.float64)
    misfits: np.ndarray = array("bases", dtype=np.float64)
    steps: np.ndarray = array(dtype=np.int64)
    bias: np.ndarray = array(dtype=np.float64)

    def _check(self) -> None:
        self._require(in_range(self.channels, self.n_channels - 1), "a channel is outside the epoch")
        self._require(are_offsets(self.offsets, self.filters, self.n_times), "the filters miss the epoch")
        self._require(in_range(self.steps, MAX_STEPS), f"the steps are not 0 to {MAX_STEPS}")
        n_features = len(self.channels) * self.filters.shape[1] * len(self.offsets)
        self._require(len(self.weights) == n_features, "the weights do not match the features")
        self._require(int(self.steps) == 0 or (self.bases >= 0).all(), "a basis to update is negative")


def are_offsets(offsets: np.ndarray, filters: np.ndarray, n_times: int) -> bool:
    """Tell whether the epoch stays inside the filters at every offset, and reaches their end at one."""
    return bool(offsets.min() >= 0 and offsets.max() == filters.shape[2] - n_times)


def in_range(indices: np.ndarray, highest: int) -> bool:
    """Tell whether all `indices` are from 0 to `highest`."""
    return bool(indices.min() >= 0 and indices.max() <= highest)
