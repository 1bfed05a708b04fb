"""t-CWT against the paper's numbers, and against each step done the long way."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal.windows import hann
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from calibration import make_detector
from calibration.features.components import count_kept
from calibration.features.fourier import fade_window, fourier_basis, fourier_reduction
from calibration.features.scalogram import Scalograms, local_extrema, log_grid, wavelet_matrix
from calibration.features.step_down import step_down, t_squared_terms
from tests.calibration.detectors.helpers import assert_kernel_matches, oddball

TABLE_2 = [(0.25, 10, 9, 774), (0.1, 15, 25, 4339), (0.05, 15, 49, 8320), (0.04, 15, 61, 10341)]
TABLE_2 += [(0.04, 25, 61, 28245), (0.03, 15, 81, 13657)]


@pytest.mark.parametrize(("scale", "points", "n_frequencies", "n_vertices"), TABLE_2)
def test_the_sizes_are_those_of_table_2(scale, points, n_frequencies, n_vertices):
    assert fourier_reduction(300, 500, scale).shape == (300, n_frequencies)
    assert len(log_grid(0.6, scale, points).times) == pytest.approx(n_vertices, rel=0.13)


def test_the_reduction_passes_the_cutoff_and_fades_the_next_octave():
    basis, _ = fourier_basis(500, 500, 0.1)
    np.testing.assert_allclose(basis.T @ basis, np.eye(41), atol=1e-12)
    reduction = fourier_reduction(500, 500, 0.1, fade_in=0, fade_out=0)
    for hertz, gain in [(3, 1), (10, 1), (15, 0.5), (20, 0), (30, 0)]:
        wave = np.sin(2 * np.pi * hertz * np.arange(500) / 500 + 1)
        np.testing.assert_allclose(wave @ reduction @ basis.T, gain * wave, atol=1e-9)


def test_the_window_is_flat_between_raised_cosines():
    window = fade_window(300, 500, 0.02, 0.2)
    np.testing.assert_allclose(window, np.r_[hann(41)[1:20:2], np.ones(190), hann(401)[201::2]], atol=1e-12)


def test_the_scalogram_is_students_t_of_the_wavelet_integrals():
    X, y = oddball(30, n_channels=2)
    basis, _ = fourier_basis(X.shape[2], 128, 0.1)
    grid, wavelets = wavelet_matrix(X.shape[2], 128, 0.1, 4)
    u = (np.arange(X.shape[2])[:, None] / 128 - grid.times) / grid.scales
    transform = X @ basis @ basis.T @ ((1 - 16 * u**2) * np.exp(-8 * u**2) / np.sqrt(grid.scales)) / 128
    np.testing.assert_allclose(X @ basis @ wavelets, transform, atol=1e-9)
    expected = stats.ttest_ind(transform[y == 1], transform[y == 0]).statistic
    np.testing.assert_allclose(Scalograms(X @ basis, wavelets).t_values(y), expected, atol=1e-8)


def test_each_hill_and_hollow_is_one_extremum():
    grid = log_grid(0.6, 0.04, 15)

    def bump(time, scale):
        return np.exp(-(((grid.times - time) / 0.04) ** 2) - np.log2(grid.scales / scale) ** 2)

    channels, vertices = local_extrema(np.array([bump(0.2, 0.1), 0 * grid.times, -bump(0.4, 0.2)]), grid)
    assert list(channels) == [0, 2]
    np.testing.assert_allclose(grid.times[vertices], [0.2, 0.4], atol=0.007)
    np.testing.assert_allclose(grid.scales[vertices], [0.1, 0.2], rtol=0.1)


def test_step_down_is_the_partial_f_test_of_each_column_given_those_before():
    rng = np.random.default_rng(0)
    y = np.arange(60) % 2
    features = rng.normal(size=(60, 8)) + np.outer(y, [1.5, 0, 0.9, 0, 0, 0.7, 0, 0.4])
    features[:, 1] += 3 * features[:, 0]  # It differs between the classes, but adds nothing.

    def misfit(n):
        return np.linalg.lstsq(np.c_[np.ones(60), features[:, :n]], y, rcond=None)[1][0]

    p_values = np.array(
        [stats.f.sf((misfit(n - 1) / misfit(n) - 1) * (59 - n), 1, 59 - n) for n in range(1, 9)]
    )
    for alpha in (0.01, 0.3, 0.9):
        expected = np.flatnonzero(p_values < 1 - (1 - alpha) ** (1 / 8))
        np.testing.assert_array_equal(step_down(features, y, alpha), expected)
    assert 1 not in step_down(features, y, 0.3)
    student = stats.ttest_ind(features[y == 1, 0], features[y == 0, 0]).statistic
    assert t_squared_terms(features, y)[0] == pytest.approx(student**2)


def test_the_pca_criteria():
    variances = np.array([50, 30, 15, 4, 1.0])
    assert [count_kept(variances, rule) for rule in ("average", 0.4, 0.9, 0.96, 1)] == [2, 1, 3, 4, 5]


def test_the_discriminant_in_time_is_lda_on_the_extrema():
    X, y = oddball(200, n_channels=2)
    keep_all = {"variance": 1, "alpha": 1, "threshold": 99}
    detector = make_detector("t-cwt", 128, cutoff_scale=0.1, points_per_scale=5, **keep_all).fit(X, y)
    transform = X @ fourier_reduction(X.shape[2], 128, 0.1) @ wavelet_matrix(X.shape[2], 128, 0.1, 5)[1]
    features = transform[:, *detector.extrema_.T]
    expected = LinearDiscriminantAnalysis().fit(features, y).decision_function(features)
    assert np.corrcoef(detector.decision_function(X), expected)[0, 1] == pytest.approx(1, abs=1e-6)


def test_the_strongest_extremum_lies_on_the_response_and_an_artefact_is_left_out():
    X, y = oddball(120, size=3)
    X[7] *= 30
    detector = make_detector("t-cwt", 128, tmin=-0.1, cutoff_scale=0.08).fit(X, y)
    channel, vertex = detector.extrema_[detector.scalogram_[*detector.extrema_.T].argmax()]
    assert detector.times_[vertex] == pytest.approx(0.35 - 0.1, abs=0.03)
    assert detector.scalogram_[channel, vertex] > 5
    assert detector.outliers_[7]


def test_empirical_priors_move_the_boundary_by_the_log_odds():
    X, y = oddball(80)
    equal, empirical = (
        make_detector("t-cwt", 128, cutoff_scale=0.1, variance="average", priors=priors).fit(X, y)
        for priors in ("equal", "empirical")
    )
    np.testing.assert_allclose(empirical.decision_function(X) - equal.decision_function(X), np.log(1 / 3))
    assert_kernel_matches(empirical, X)
