"""The structured computations against dense formulas."""

import numpy as np
import pytest
from scipy.linalg import hankel
from scipy.stats import multivariate_normal

from calibration.features.binning import bin_edges, bin_means
from calibration.features.toeplitz import lag_covariances
from calibration.robust.background import Background
from calibration.robust.patterns import guess_patterns
from calibration.robust.process import Expectation, Process
from calibration.robust.summary import summarise

BINS, CHANNELS, PRECISION = 7, 3, 20.0
SIZE = BINS * CHANNELS
TIMES = np.arange(BINS) / 16
UNITS = np.eye(SIZE).reshape(SIZE, BINS, CHANNELS)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def residuals(rng):
    """Epochs in which one channel follows another, so that the lags are not symmetric."""
    noise = rng.normal(size=(200, BINS + 1, CHANNELS))
    return noise[:, 1:] + 0.7 * noise[:, :-1, ::-1] * [1, 0.5, 0]


@pytest.fixture
def background(residuals):
    return Background(lag_covariances(residuals))


def block_toeplitz(lags):
    return np.block([[lags[i - j] if i >= j else lags[j - i].T for j in range(BINS)] for i in range(BINS)])


def dense(operator):
    return operator(UNITS).reshape(SIZE, SIZE).T


@pytest.mark.parametrize(
    ("n_times", "sfreq", "n_bins"), [(204, 256, 26), (80, 100, 26), (2, 256, 1), (5, 10, 5)]
)
def test_bins_cover_the_epoch_and_hold_its_means(rng, n_times, sfreq, n_bins):
    X, edges = rng.normal(size=(2, 3, n_times)), bin_edges(n_times, sfreq)
    assert (edges[0], edges[-1], len(edges)) == (0, n_times, n_bins + 1)
    expected = [part.mean(axis=2) for part in np.split(X, edges[1:-1], axis=2)]
    np.testing.assert_allclose(bin_means(X, edges), np.stack(expected, axis=1))


def test_the_toeplitz_matrix_is_the_covariance_of_every_shift_of_the_padded_epochs(rng, residuals):
    weights = rng.uniform(size=len(residuals))
    padded = np.pad(residuals, [(0, 0), (BINS - 1, BINS - 1), (0, 0)])
    windows = hankel(np.arange(2 * BINS - 1), np.arange(2 * BINS - 2, 3 * BINS - 2))
    shifts = padded[:, windows].reshape(len(padded), -1, SIZE)
    expected = np.einsum("n,nsi,nsj->ij", weights / weights.sum(), shifts, shifts) / BINS
    np.testing.assert_allclose(block_toeplitz(lag_covariances(residuals, weights)), expected, atol=1e-12)


def test_the_background_is_the_whitened_toeplitz_matrix_shrunk_to_its_diagonal(residuals, background):
    S, whiten = block_toeplitz(lag_covariances(residuals)), dense(background.whiten)
    white = whiten @ (S + 0.01 * np.diag(np.diag(S))) @ whiten.T
    expected = 0.45 * white + 0.55 * np.diag(np.diag(white))
    np.testing.assert_allclose(dense(background.apply), expected, atol=1e-10)
    np.testing.assert_allclose(dense(background.solve), np.linalg.inv(expected), atol=1e-6)
    np.testing.assert_allclose(background.colour(background.whiten(residuals)), residuals, atol=1e-10)
    assert np.diag(white).mean() == pytest.approx(1, abs=0.05)


def prior_covariance(process):
    return dense(lambda x: process._scale(x, process._powers()))


def test_the_posterior_mean_is_the_dense_one(rng, background):
    process, observed = (
        Process(background, TIMES, 0.1 * guess_patterns(background), 0.05),
        rng.normal(size=(BINS, CHANNELS)),
    )
    mean, K = process.learn(observed, PRECISION), prior_covariance(process)
    expected = K @ np.linalg.solve(K + dense(background.apply) / PRECISION, observed.ravel())
    np.testing.assert_allclose(mean.ravel(), expected, atol=1e-6)


def test_the_evidence_is_the_dense_likelihood_ratio(rng, background):
    observed, mean, *directions = 0.3 * rng.normal(size=(5, BINS, CHANNELS))
    expected = Expectation(mean, np.array(directions), mean[None])
    process, noise = (
        Process(background, TIMES, 0.1 * guess_patterns(background), 0.05, expected),
        np.eye(SIZE) / PRECISION,
    )
    columns = expected.directions.reshape(-1, SIZE)
    response = multivariate_normal(mean.ravel(), prior_covariance(process) + columns.T @ columns + noise)
    ratio = response.logpdf(observed.ravel()) - multivariate_normal(cov=noise).logpdf(observed.ravel())
    assert process.log_evidence(observed, PRECISION) == pytest.approx(ratio)


def test_learning_raises_the_evidence_and_removes_noise(rng, background):
    true = background.whiten(np.outer(np.exp(-(((TIMES - 0.2) / 0.1) ** 2)), [0.4, 0.3, -0.2]))
    observed = true + rng.normal(size=true.shape) / np.sqrt(PRECISION)
    process = Process(background, TIMES, 0.025 * guess_patterns(background), 0.08)
    before, mean = process.log_evidence(observed, PRECISION), process.learn(observed, PRECISION)
    assert process.log_evidence(observed, PRECISION) > before
    assert np.linalg.norm(mean - true) < 0.8 * np.linalg.norm(observed - true)


def test_artefacts_hardly_move_the_means(residuals):
    y, spoiled = np.arange(len(residuals)) % 2, residuals.copy()
    spoiled[1:20:2] += 20
    moved = summarise(spoiled, y)[0] - summarise(residuals, y)[0]
    assert np.abs(moved).max() < 0.5  # Plain means would move by 2.
