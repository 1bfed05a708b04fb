"""The parts of the thesis's detectors, each against a library or a formula."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.optimize import nnls
from sklearn.decomposition import KernelPCA, non_negative_factorization
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.naive_bayes import GaussianNB

from calibration import CalibrationError
from calibration.detectors.characteristic_signal import steadiest_weights
from calibration.detectors.kpca import decimation, kernel_components
from calibration.evaluation.candidates import choose, counts_to_try, thinned
from calibration.features.class_distance import capability, class_distances, fit_gaussians
from calibration.features.magnitudes import fourier_bank, wavelet_bank
from calibration.features.parts import encode, factor_each, learn_parts
from calibration.features.peaks import peak_regions
from calibration.features.smoothness import rank_by_smoothness, smoothness_index, stretch

Y = np.arange(60) % 3 // 2


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_fourier_magnitudes_are_numpys_below_40_hertz(rng):
    X = rng.normal(size=(3, 2, 200))
    expected = np.abs(np.fft.rfft(X, norm="ortho"))[:, :, 1:16]  # 2.5 to 37.5 Hz
    np.testing.assert_allclose(fourier_bank(200, 500, 40)(X)[..., 0], expected)


def test_wavelet_magnitudes_peak_at_the_time_and_frequency_of_a_matching_wave():
    u = (np.arange(256) / 500 - 0.2) * 4 * 12
    magnitudes = wavelet_bank(256, 500)(((1 - u**2) * np.exp(-(u**2) / 2))[None, None])[0, 0]
    assert magnitudes.shape == (40, 26)
    assert np.unravel_index(magnitudes.argmax(), magnitudes.shape) == (12 - 1, 200 // 20)


def test_separate_variances_give_naive_bayes(rng):
    features = rng.normal(size=(60, 4)) * (1 + Y[:, None]) + Y[:, None]
    gaussians = fit_gaussians(features, Y, pooled=False)
    joint = GaussianNB(priors=[0.5, 0.5]).fit(features, Y).predict_joint_log_proba(features)
    np.testing.assert_allclose(gaussians.terms(features).sum(axis=1), joint[:, 1] - joint[:, 0], atol=1e-6)


def test_the_bhattacharyya_distance_is_that_of_its_integral(rng):
    values = rng.normal(size=60) * (1 + Y) + Y
    p, q = (stats.norm(*stats.norm.fit(values[label == Y])) for label in (0, 1))
    overlap = integrate.quad(lambda x: np.sqrt(p.pdf(x) * q.pdf(x)), -30, 30)[0]
    assert class_distances(values[:, None], Y, "bhattacharyya")[0] == pytest.approx(-np.log(overlap))


def test_capability_ignores_a_wild_value_and_the_class_sizes(rng):
    features = np.c_[Y + 0.1 * rng.normal(size=60), np.ones(60)]
    features[0, 0] = -1000
    np.testing.assert_allclose(capability(features, Y), [1, 0.5])


def test_codes_approach_non_negative_least_squares(rng):
    true_parts = np.kron(np.eye(3), np.ones(5)) + 0.1
    features = rng.exponential(size=(40, 3)) @ true_parts
    parts = learn_parts(features, 3)
    codes = encode(features, parts)
    np.testing.assert_allclose(codes, [nnls(parts.T, row)[0] for row in features], atol=0.1)
    assert np.linalg.norm(codes @ parts - features) < 0.05 * np.linalg.norm(features)


def test_factoring_a_stack_is_scikit_learns_nmf_of_each(rng):
    stack, start = rng.uniform(size=(2, 12, 9)), rng.uniform(0.1, 1, size=(12, 4))
    for F, B, H in zip(stack, *factor_each(stack, start, 25), strict=True):
        options = {"init": "custom", "solver": "mu", "tol": 0, "max_iter": 25}
        W, courses, _ = non_negative_factorization(F, start.copy(), np.ones((4, 9)), 4, **options)
        np.testing.assert_allclose(B, W / np.linalg.norm(W, axis=0))
        np.testing.assert_allclose(B @ H, W @ courses)


def test_regions_surround_peaks_and_keep_their_distance():
    curve = np.array([5, 1, 1, 1, 1, 8.5, 9, 8.2, 1, 7, 1, 1, 1, 1, 6, 5.5])
    found = [region[:3] for region in peak_regions(curve, 0.9 * curve, separation=4)]
    assert found == [(9, 5, 8), (6, 14, 16), (5, 0, 1)]


def test_stretching_is_exact_for_a_quintic():
    polynomial = np.polynomial.Polynomial([1, -2, 3, 0.5, -4, 2])
    stretched = stretch(polynomial(np.linspace(0, 1, 11))[None], 37)
    np.testing.assert_allclose(stretched[0], polynomial(np.linspace(0, 1, 37)), atol=1e-12)


def test_the_smoothness_index_is_the_share_of_energy_above_13_hertz():
    slow, fast = np.sin(2 * np.pi * np.outer([4, 40], np.arange(1001) / 500))
    index = smoothness_index(np.array([slow, slow + fast, fast, 0 * slow]), 500)
    np.testing.assert_allclose(index, [0, 0.5, 1, np.inf], atol=0.01)


def test_stretching_finds_the_channel_whose_wave_keeps_pace_with_the_response(rng):
    reactions, times = rng.uniform(0.25, 0.8, 200), np.arange(200) / 250
    X = rng.normal(size=(200, 2, 200))
    X[:, 0] += 0.4 * np.sin(2 * np.pi * 3 * times)
    X[:, 1] += 0.6 * np.sin(2 * np.pi * 4 * times / reactions[:, None])
    assert list(rank_by_smoothness(X, 250)) == [0, 1]
    assert list(rank_by_smoothness(X, 250, reactions)) == [1, 0]
    with pytest.raises(CalibrationError, match="reaction time"):
        rank_by_smoothness(X, 250, reactions + 1)


@pytest.mark.parametrize(("constraint", "size"), [("sum", np.sum), ("norm", np.linalg.norm)])
def test_no_other_weights_under_the_constraint_vary_less(rng, constraint, size):
    X = rng.normal(size=(3, 3)) @ rng.normal(size=(50, 3, 4))
    for time, weights in enumerate(steadiest_weights(X, constraint)):
        assert size(weights) == pytest.approx(1)
        rivals = weights + 0.02 * rng.normal(size=(200, 3))
        assert np.var(X[:, :, time] @ weights) < min(np.var(X[:, :, time] @ w / size(w)) for w in rivals)


def test_kernel_components_project_as_scikit_learn_does(rng):
    train, new = rng.normal(size=(2, 30, 3))
    kernel = rbf_kernel(train, gamma=0.1)
    expansion = kernel_components(kernel)
    projected = (rbf_kernel(new, train, gamma=0.1) - kernel.mean(axis=0)) @ expansion
    full = KernelPCA(kernel="rbf", gamma=0.1).fit(train)
    count = expansion.shape[1]
    np.testing.assert_allclose(np.abs(projected), np.abs(full.transform(new)[:, :count]), atol=1e-8)
    assert (
        full.eigenvalues_[: count - 1].sum()
        < 0.99 * full.eigenvalues_.sum()
        <= full.eigenvalues_[:count].sum()
    )


def test_decimation_keeps_slow_waves_and_drops_fast_ones_and_the_mean():
    slow, fast = np.sin(2 * np.pi * np.outer([5, 45], np.arange(500) / 500))
    np.testing.assert_allclose((decimation(500, 500) @ (slow + fast + 7))[4:-4], slow[::10][4:-4], atol=0.03)


def test_a_choice_is_made_on_blocks_that_were_not_trained_on(rng):
    y = np.arange(120) % 2

    def trial(train, test):
        assert np.ptp(test) == len(test) - 1
        assert np.abs(train[:, None] - test).min() > 10
        return np.c_[rng.normal(size=len(test)), y[test], y[test]]

    assert choose("abc", y, trial) == 1


def test_counts_and_thinning():
    assert list(counts_to_try(None, 10)) == [1, 2, 3, 4, 6, 8, 10]
    assert list(counts_to_try(50, 10)) == [10]
    assert list(np.bincount(Y[thinned(Y, 50)])) == [30, 20]
    np.testing.assert_array_equal(thinned(Y, 99), np.arange(60))
