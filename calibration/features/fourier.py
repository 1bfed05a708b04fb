"""The windowed frequency-domain reduction of Bostanov (2015), equations 22 to 31."""

import numpy as np


def usable_scale(cutoff_scale: float, sfreq: float) -> float:
    """Return the cutoff scale, raised if need be so that twice its frequency is within Nyquist's."""
    return max(cutoff_scale, 4 / sfreq)


def fourier_basis(n_times: int, sfreq: float, cutoff_scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the orthonormal real DFT up to ``2 / cutoff_scale`` hertz, (n_times, N_F), and its frequencies.

    The columns are the constant, the cosines and the sines.
    """
    duration = n_times / sfreq
    harmonics = np.arange(1, min(int(2 * duration / cutoff_scale + 1e-9), (n_times - 1) // 2) + 1)
    phase = 2 * np.pi * np.outer(np.arange(n_times), harmonics) / n_times
    basis = np.column_stack([np.full(n_times, np.sqrt(0.5)), np.cos(phase), np.sin(phase)])
    return basis * np.sqrt(2 / n_times), np.r_[0, harmonics, harmonics] / duration


def fade_window(n_times: int, sfreq: float, fade_in: float, fade_out: float) -> np.ndarray:
    """Return a flat window with raised-cosine ends that last `fade_in` and `fade_out` seconds."""

    def rise(seconds: float) -> np.ndarray:
        progress = (np.arange(n_times) + 0.5) / max(seconds * sfreq, 0.5)
        return (1 - np.cos(np.pi * np.minimum(progress, 1))) / 2

    return rise(fade_in) * rise(fade_out)[::-1]


def fourier_reduction(
    n_times: int, sfreq: float, cutoff_scale: float, fade_in: float = 0.02, fade_out: float = 0.2
) -> np.ndarray:
    """Return ``R_t T_f R_f``, (n_times, N_F): the window, the reduced DFT, and a fade of its last octave."""
    cutoff_scale = usable_scale(cutoff_scale, sfreq)
    basis, frequencies = fourier_basis(n_times, sfreq, cutoff_scale)
    envelope = np.clip(2 - frequencies * cutoff_scale, 0, 1)
    return fade_window(n_times, sfreq, fade_in, fade_out)[:, None] * basis * envelope
