"""Small synthetic epochs, and a form's scores through its kernel."""

import numpy as np
from scipy.signal import lfilter

from bci_online.engine.kernels import make_scorer


def oddball(n_epochs=120, n_channels=4, sfreq=128.0, seed=0, size=2.0, every=4, duration=0.8):
    """Return epochs in microvolts and labels. `seed` changes the noise; the response stays the same."""
    rng, fixed = np.random.default_rng(seed), np.random.default_rng(n_channels)
    times = np.arange(int(duration * sfreq)) / sfreq
    y = rng.permutation(np.arange(n_epochs) % every == 0).astype(int)
    pole = np.exp(-2 * np.pi * 10 / sfreq)
    noise = lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.normal(size=(n_epochs, n_channels, len(times))))
    mixing = np.eye(n_channels) + 0.3 * fixed.normal(size=(n_channels, n_channels)) / np.sqrt(n_channels)
    wave = np.exp(-(((times - 0.35) / 0.08) ** 2)) - 0.5 * np.exp(-(((times - 0.2) / 0.04) ** 2))
    response = np.outer(fixed.uniform(0.5, 1.5, n_channels), wave)
    amplitudes = size * y * rng.normal(1, 0.15, n_epochs)
    return 10 * (mixing @ noise + amplitudes[:, None, None] * response), y


def kernel_scores(form, X):
    scorer = make_scorer(form)
    return np.array([scorer(np.ascontiguousarray(epoch.T, np.float32)) for epoch in X])


def assert_same_scores(actual, expected, share=1e-3):
    """Equal to within `share` of the scores' size: kernels work in single precision."""
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(actual, expected, rtol=share, atol=share * max(np.std(expected), 1e-3))


def assert_kernel_matches(detector, X):
    X = X.astype(np.float32)
    assert_same_scores(kernel_scores(detector.compile(), X), detector.decision_function(X))
