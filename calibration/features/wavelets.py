"""The multiscale coefficients of Spinnato et al., section 4.1.3, as a matrix."""

import numpy as np
import pywt

WAVELETS = tuple(name for family in ("haar", "db", "sym", "coif") for name in pywt.wavelist(family))


def wavelet_basis(
    n_times: int, sfreq: float, wavelet: str, cutoff: float, boundary: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of a discrete wavelet transform that lie under `cutoff` and inside the epoch.

    The epoch is padded with zeros, on both sides, to a power of two. Three bands are kept: the two
    octaves below the octave boundary nearest `cutoff`, and the scaling coefficients below those.
    Each band keeps as many coefficients as whole steps fit in the epoch, and drops those whose
    functions lie most in the padding. 204 samples at 256 Hz, under 16 Hz, give 6 + 6 + 12.
    With `boundary`, a part of a step counts too, so that the functions cover the whole epoch.

    Returns
    -------
    basis : (n_coefficients, n_times)
    bands : (n_coefficients,)
        0 for a scaling coefficient, 1 for the coarser octave and 2 for the finer.
    """
    depth = max(0, round(np.log2(sfreq / 2 / cutoff))) + 2
    padded = 2 ** max(depth, int(np.ceil(np.log2(n_times))))
    start = (padded - n_times) // 2
    rows = []
    for band, level in enumerate((depth, depth, depth - 1)):
        functions = _functions(wavelet, padded, level, detail=band > 0)[:, start : start + n_times]
        inside = np.argsort(-np.sum(functions**2, axis=1).round(9), kind="stable")
        count = -(-n_times >> level) if boundary else max(1, n_times >> level)
        rows.append(functions[np.sort(inside[:count])])
    return np.concatenate(rows), np.repeat(np.arange(3), [len(band) for band in rows])


def _functions(wavelet: str, length: int, level: int, detail: bool) -> np.ndarray:
    """Return one level's periodic wavelets or scaling functions, (length / 2**level, length)."""
    unit = np.eye(length >> level)
    coefficients = [None, unit] if detail else [unit, None]
    return pywt.waverec(coefficients + [None] * (level - 1), wavelet, mode="periodization")


def band_deviations(coefficients: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Return, for each coefficient, its band's deviation across epochs, pooled over channels."""
    variances = coefficients.var(axis=0).mean(axis=0)
    deviations = np.sqrt(np.bincount(bands, variances) / np.bincount(bands))
    return np.where(deviations > 0, deviations, 1)[bands]
