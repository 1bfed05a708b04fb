import numpy as np
import pytest
import pywt
from scipy.linalg import block_diag, eigh
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from calibration import CalibrationError, make_detector
from calibration.features.spatial import count_for_share, fisher_filters, xdawn_filters
from calibration.features.wavelets import band_deviations, wavelet_basis
from calibration.mixed.reml import fit_reml
from tests.calibration.detectors.helpers import assert_kernel_matches, oddball


def draw(n_trials, n_features, tau2, sigma2, seed=0):
    rng = np.random.default_rng(seed)
    means, y = rng.normal(size=(2, n_features)), (np.arange(n_trials) % 4 == 0).astype(int)
    b = rng.normal(0, np.sqrt(tau2), n_trials)
    return (1 + b[:, None]) * means[y] + rng.normal(0, np.sqrt(sigma2), (n_trials, n_features)), y, means, b


def covariances(means, tau2, sigma2):
    return [tau2 * np.outer(mean, mean) + sigma2 * np.eye(len(mean)) for mean in means]


@pytest.mark.parametrize(("n_times", "sfreq"), [(204, 256), (200, 250), (410, 512), (1638, 2048)])
def test_the_papers_window_has_24_coefficients_at_any_rate(n_times, sfreq):
    assert list(np.bincount(wavelet_basis(n_times, sfreq, "db3", 16)[1])) == [6, 6, 12]


@pytest.mark.parametrize("wavelet", ["haar", "db3"])
def test_the_basis_is_the_padded_transform_less_its_boundaries(wavelet):
    signal = np.random.default_rng(0).normal(size=204)
    levels = pywt.wavedec(np.pad(signal, 26), wavelet, mode="periodization", level=5)
    basis, bands = wavelet_basis(204, 256, wavelet, 16)
    for band, level in enumerate(levels[:3]):
        ours = basis[bands == band] @ signal
        runs = np.lib.stride_tricks.sliding_window_view(level, len(ours))
        assert np.isclose(runs, ours).all(axis=1).any()
    assert np.sum(basis**2, axis=1).min() > 0.7


def test_every_level_gets_unit_variance():
    basis, bands = wavelet_basis(102, 128, "db3", 16)
    coefficients = oddball()[0] @ basis.T
    variances = (coefficients / band_deviations(coefficients, bands)).var(axis=0)
    np.testing.assert_allclose([variances[:, bands == band].mean() for band in range(3)], 1)


def test_fisher_filters_solve_the_papers_eigenproblem():
    X, y = oddball()
    means, size = [X[y == c].mean(axis=0) for c in (0, 1)], len(X) * X.shape[2]
    between = sum((y == c).sum() * (means[c] - X.mean(0)) @ (means[c] - X.mean(0)).T for c in (0, 1)) / size
    within = sum((x - means[c]) @ (x - means[c]).T for x, c in zip(X, y, strict=True)) / size
    values, vectors = eigh(between, within)
    filters, powers = fisher_filters(X, y)
    np.testing.assert_allclose(powers, values[::-1])
    np.testing.assert_allclose(np.abs(filters), np.abs(vectors.T[::-1]))


def test_xdawn_finds_the_filter_that_cancels_shared_noise():
    rng = np.random.default_rng(0)
    y = np.arange(200) % 2
    X = rng.normal(size=(200, 1, 30)) * 5 + rng.normal(size=(200, 2, 30)) * 0.1
    X[:, 0] += np.outer(y, np.sin(np.arange(30)))
    first = xdawn_filters(X, y)[0][0]
    assert first[1] / first[0] == pytest.approx(-1, abs=0.02)


def test_filters_are_counted_by_cumulative_power():
    assert [count_for_share(np.array([5.0, 3, 2, 0]), s) for s in (0.1, 0.5, 0.7, 0.9, 1)] == [1, 1, 2, 3, 4]


def test_reml_recovers_known_parameters():
    features, y, means, b = draw(4000, 24, tau2=0.3, sigma2=0.8)
    model = fit_reml(features, y)
    assert (model.tau2, model.sigma2) == pytest.approx((0.3, 0.8), rel=0.06)
    np.testing.assert_allclose(model.means, means, atol=0.15)
    assert np.corrcoef(model.effects(features, y), b)[0, 1] > 0.9


def test_reml_finds_no_random_effect_where_there_is_none():
    estimates = [fit_reml(*draw(400, 24, tau2=0, sigma2=1, seed=seed)[:2]).tau2 for seed in range(8)]
    assert min(estimates) == 0
    assert max(estimates) < 0.02


def test_reml_maximises_the_dense_restricted_likelihood():
    features, y, _, _ = draw(12, 3, tau2=0.5, sigma2=0.3)
    model = fit_reml(features, y)
    design, values = np.kron(np.eye(2)[y], np.eye(3)), features.ravel()

    def deviance(logs):
        V = block_diag(*np.array(covariances(model.means, *np.exp(logs)))[y])
        information = design.T @ np.linalg.solve(V, design)
        residual = values - design @ np.linalg.solve(information, design.T @ np.linalg.solve(V, values))
        logdets = np.linalg.slogdet(V)[1] + np.linalg.slogdet(information)[1]
        return logdets + residual @ np.linalg.solve(V, residual)

    best = minimize(deviance, [0, 0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12})
    np.testing.assert_allclose([model.tau2, model.sigma2], np.exp(best.x), rtol=1e-4)


@pytest.mark.parametrize(
    "params", [{}, {"wavelet": "haar", "spatial": "xdawn", "power": 1, "target_rate": 0.4}]
)
def test_scores_and_amplitudes_agree_with_dense_formulas(params):
    X, y = oddball(size=4)
    detector = make_detector("wavelet-lmm", sfreq=128, **params).fit(X, y)
    model, features, rate = detector.model_, detector.map_(X), params.get("target_rate", y.mean())
    V = covariances(model.means, model.tau2, model.sigma2)
    assert model.tau2 > 0
    densities = [multivariate_normal(model.means[c], V[c]).logpdf(features) for c in (0, 1)]
    np.testing.assert_allclose(
        detector.decision_function(X), densities[1] - densities[0] + np.log(rate / (1 - rate))
    )
    b = [
        model.tau2 * model.means[c] @ np.linalg.solve(V[c], f - model.means[c])
        for f, c in zip(features, y, strict=True)
    ]
    np.testing.assert_allclose(detector.amplitudes(X, y), 1 + np.array(b))
    assert_kernel_matches(detector, X)


def test_adjusted_trials_recover_each_trials_response_at_the_sensors():
    rng, times = np.random.default_rng(0), np.arange(204) / 256
    y, sizes = np.arange(300) % 2, rng.normal(1, 0.4, 300)
    response = np.outer([8, 4, -3, 1], np.exp(-(((times - 0.4) / 0.07) ** 2)))
    clean = (y * sizes)[:, None, None] * response
    X = clean + rng.normal(size=(4, 4)) @ rng.normal(size=(300, 4, 204))
    detector = make_detector("wavelet-lmm", sfreq=256).fit(X, y)
    assert np.corrcoef(detector.amplitudes(X, y)[y == 1], sizes[y == 1])[0, 1] > 0.95
    assert np.linalg.norm(detector.adjusted_trials(X, y) - clean) < 0.2 * np.linalg.norm(clean)
    np.testing.assert_array_equal(detector.amplitudes(X), detector.amplitudes(X, detector.predict(X)))
    with pytest.raises(CalibrationError, match="each of 300 epochs"):
        detector.adjusted_trials(X, y[1:])


@pytest.mark.parametrize(
    "params", [{"wavelet": "bior2.2"}, {"cutoff": 0}, {"power": 0}, {"power": 70}, {"target_rate": 1}]
)
def test_parameters_out_of_range_are_refused(params):
    with pytest.raises(CalibrationError, match=next(iter(params))):
        make_detector("wavelet-lmm", sfreq=128, **params).fit(*oddball(20))
