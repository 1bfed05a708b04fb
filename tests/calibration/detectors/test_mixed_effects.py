import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh
from scipy.stats import multivariate_normal
from sklearn.decomposition import PCA
from sklearn.metrics import roc_auc_score

from calibration import CalibrationError, make_detector
from calibration.mixed.designs import individual_design, population_designs
from calibration.mixed.em import fit_em
from calibration.mixed.statistics import check_statistics, pick_channels, summarise
from tests.calibration.detectors.helpers import assert_kernel_matches, oddball

D = np.array([[1.5, 0.4], [0.4, 0.6]])


def draw(n_trials, seed=0, n=10, p=4):
    """Return trials from the model with sigma2 = 0.5, its designs and its alpha."""
    rng = np.random.default_rng(seed)
    X, Z, alpha = np.linalg.qr(rng.normal(size=(n, p)))[0], rng.normal(size=(n, 2)), 3 * rng.normal(size=p)
    effects = rng.multivariate_normal([0, 0], D, n_trials)
    return X @ alpha + effects @ Z.T + rng.normal(0, np.sqrt(0.5), (n_trials, n)), X, Z, alpha


def fit(trials, X, Z, **options):
    return fit_em(trials.mean(axis=0), np.cov(trials.T, bias=True), X, Z, **options)


def detector(**params):
    return make_detector("mixed-effects", **{"sfreq": 128, "n_filters": 2, "energy": 0.95} | params)


@pytest.mark.parametrize("start", [None, (np.eye(2), 5.0)])
def test_em_recovers_known_parameters(start):
    trials, X, Z, alpha = draw(8000)
    model = fit(trials, X, Z, start=start)
    np.testing.assert_allclose(X.T @ model.mean, alpha, atol=0.1)
    np.testing.assert_allclose(model.D, D, atol=0.08)
    assert model.sigma2 == pytest.approx(0.5, rel=0.03)


def test_a_step_is_the_papers_step_with_dense_matrices():
    trials, X, Z, _ = draw(30)
    start, sigma2 = np.array([[1, 0.2], [0.2, 2]]), 3.0
    inverse = np.linalg.inv(sigma2 * np.eye(10) + Z @ start @ Z.T)
    alpha = np.linalg.solve(X.T @ inverse @ X, X.T @ inverse @ trials.mean(axis=0))  # 4
    b = (trials - X @ alpha) @ inverse @ Z @ start  # 5
    errors = trials - X @ alpha - b @ Z.T
    before, after = (fit(trials, X, Z, start=(start, sigma2), max_steps=steps) for steps in (0, 1))
    np.testing.assert_allclose(before.mean, X @ alpha)
    assert after.sigma2 == pytest.approx(
        np.mean(errors**2) + sigma2 - sigma2**2 * np.trace(inverse) / 10
    )  # 19
    np.testing.assert_allclose(after.D, b.T @ b / 30 + start - start @ Z.T @ inverse @ Z @ start)  # 20


@given(st.integers(0, 10**6), st.integers(3, 40), st.integers(1, 10), st.floats(0.01, 50))
def test_em_never_lowers_the_likelihood(seed, n_trials, p, sigma2):
    trials, X, Z, _ = draw(n_trials, seed, p=p)
    trials += seed % 3  # A mean that X cannot express.
    model = fit(trials, X, Z, start=(np.eye(2), sigma2), tolerance=-np.inf, max_steps=25)
    assert len(model.history) == 26
    assert np.diff(model.history).min() > -1e-9
    dense = multivariate_normal(model.mean, model.sigma2 * np.eye(10) + Z @ model.D @ Z.T).logpdf(trials)
    np.testing.assert_allclose(model.log_likelihood(trials), dense)
    assert model.history[-1] == pytest.approx(dense.mean())


def test_the_likelihood_is_the_papers_joint_density_but_for_a_constant():
    trials, X, Z, _ = draw(50)
    model = fit(trials, X, Z)
    b = (trials - model.mean) @ np.linalg.solve(model.sigma2 * np.eye(10) + Z @ model.D @ Z.T, Z @ model.D)
    noise = multivariate_normal(model.mean, model.sigma2).logpdf(trials - b @ Z.T)
    assert np.ptp(noise + multivariate_normal(cov=model.D).logpdf(b) - model.log_likelihood(trials)) < 1e-9


def test_the_designs_are_principal_axes_and_the_lda_direction():
    trials, others = draw(200)[0], draw(200, seed=1)[0]
    covariances = np.array([np.cov(trials.T), np.cov(others.T)])
    part, whole = population_designs(covariances[0], [0.85, 1])
    np.testing.assert_allclose(np.abs(part.T), np.abs(PCA(0.85).fit(trials).components_))
    assert whole.shape == (10, 10)
    means = np.array([trials.mean(axis=0), others.mean(axis=0)])
    best = eigh(np.outer(means[1] - means[0], means[1] - means[0]), covariances.sum(axis=0))[1][:, -1]
    assert abs(individual_design(means, covariances)[:, 0] @ best) / np.linalg.norm(best) > 0.999


def test_the_channel_reduction_solves_equation_33():
    X, y = oddball()
    means = [X[y == c].mean(axis=0) for c in (0, 1)]
    within = sum(np.mean([(x - means[c]) @ (x - means[c]).T for x in X[y == c]], axis=0) for c in (0, 1))
    vectors = eigh((means[1] - means[0]) @ (means[1] - means[0]).T, within)[1]
    filters = summarise(X.swapaxes(1, 2), y).filters
    np.testing.assert_allclose(np.abs(filters), np.abs(vectors.T[::-1]) * np.sqrt(X.shape[2]))


def test_the_kernel_keeps_each_classs_noise_and_random_effect():
    X, y = oddball(size=3)
    X[y == 1] *= np.random.default_rng(0).uniform(0.5, 3, (y.sum(), 1, 1))
    fitted = detector(n_filters=1, bin_width=0.2).fit(X, y)
    nontarget, target = fitted.models_
    assert target.sigma2 > 1.5 * nontarget.sigma2
    assert target.D.item() > target.sigma2
    assert_kernel_matches(fitted, X)


def test_cross_validation_keeps_as_many_filters_as_the_response_needs():
    rng, y = np.random.default_rng(0), np.arange(400) % 2
    response = np.zeros((8, 24))
    response[:3] = 0.3 * np.linalg.qr(rng.normal(size=(24, 3)))[0].T * np.sqrt(24) / 1.5
    X = rng.normal(size=(400, 8, 24)) + y[:, None, None] * response
    fitted = make_detector("mixed-effects", sfreq=32, n_folds=3).fit(X, y)
    assert fitted.n_filters_ in (3, 4)
    assert fitted.energy_ >= 0.9


def test_sessions_added_one_by_one_give_the_fit_to_them_all():
    sessions = [oddball(n, seed=n) for n in (40, 60, 84)]
    sessions[1] = (2 * sessions[1][0] + 3, sessions[1][1])
    X, y = (np.concatenate(part) for part in zip(*sessions, strict=True))
    expected, stepwise = detector().fit(X, y).decision_function(X), detector()
    for session in sessions:
        stepwise.partial_fit(*session)
    np.testing.assert_allclose(stepwise.decision_function(X), expected, atol=1e-6)
    prior = [detector().fit(*session).statistics() for session in sessions[:2]]
    np.testing.assert_allclose(
        detector().fit(*sessions[2], prior=prior).decision_function(X), expected, atol=1e-6
    )


def test_with_many_channels_the_statistics_stay_small_and_nearly_exact():
    X, y = oddball(200, 40, size=0.4)
    stepwise = detector(energy=1).fit(X[:100], y[:100]).partial_fit(X[100:], y[100:])
    assert (
        np.corrcoef(stepwise.decision_function(X), detector(energy=1).fit(X, y).decision_function(X))[0, 1]
        > 0.999
    )
    check_statistics(stepwise.statistics(), 40)
    assert sum(array.nbytes for array in stepwise.statistics().values()) < 3e6


def test_an_earlier_session_at_another_rate_helps_a_short_one():
    prior = [detector(sfreq=250).fit(*oddball(400, sfreq=250, seed=1, size=0.8)).statistics()]
    short, (X, y) = oddball(24, seed=2, size=0.8), oddball(400, seed=3, size=0.8)
    areas = [
        roc_auc_score(y, detector(n_filters=None, n_folds=2).fit(*short, prior=given).decision_function(X))
        for given in ([], prior)
    ]
    assert areas[1] > areas[0] + 0.05


def test_picked_channels_have_the_statistics_of_a_fit_to_them():
    X, y = oddball()
    picked = pick_channels(detector().fit(X, y).statistics(), [3, 0, 2])
    for name, expected in detector().fit(X[:, [3, 0, 2]], y).statistics().items():
        np.testing.assert_allclose(picked[name], expected, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("counts", lambda a: 0 * a),
        ("means", lambda a: a * np.nan),
        ("means", lambda a: a[:, 1:]),
        ("spatial", lambda a: -a),
        ("covariances", np.triu),
        ("filters", lambda a: a[:0]),
        ("times", lambda a: a.astype(str)),
    ],
)
def test_damaged_statistics_are_refused(name, change):
    stats = detector().fit(*oddball(20)).statistics()
    with pytest.raises(CalibrationError, match="statistics cannot be used"):
        check_statistics(stats | {name: change(stats[name])}, 4)


def test_a_prior_of_other_channels_or_another_window_is_refused():
    X, y = oddball(20)
    prior = [detector().fit(X, y).statistics()]
    with pytest.raises(CalibrationError, match="same channels"):
        detector().fit(X[:, :3], y, prior=prior)
    with pytest.raises(CalibrationError, match="should hold the arrays"):
        detector().fit(X, y, prior=[{}])
    with pytest.raises(CalibrationError, match="window"):
        detector(tmin=-0.1).fit(X, y, prior=prior)


def test_a_prior_with_a_longer_window_is_cut_to_this_one():
    (X, y), earlier = oddball(60, duration=0.5), oddball(60, seed=1, duration=1.0)
    priors = [detector().fit(earlier[0][:, :, :end], earlier[1]).statistics() for end in (64, 128)]
    same, longer = (detector().fit(X, y, prior=[prior]).decision_function(X) for prior in priors)
    assert np.corrcoef(same, longer)[0, 1] > 0.99


def test_more_bins_than_memory_would_hold_are_refused():
    with pytest.raises(CalibrationError, match="256 bins"):
        detector(sfreq=2048, bin_width=0.001).fit(*oddball(8, sfreq=2048))


def test_checking_statistics_loads_no_heavy_library():
    code = "import sys, calibration.mixed.statistics; print({'scipy', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
