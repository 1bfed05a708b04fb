import numpy as np
import pytest
from scipy.stats import f as f_distribution
from sklearn.covariance import ledoit_wolf, oas
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import BayesianRidge, Lasso
from sklearn.metrics import roc_auc_score
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import SVC

from calibration import make_detector
from calibration.discriminants.gaussian import class_residuals, lda_weights
from calibration.discriminants.lasso import aggregate, exact_path, lasso_solutions
from calibration.discriminants.regression import (
    evidence_weights,
    fisher_targets,
    stepwise_selection,
    unit_columns,
)
from calibration.evaluation.tuning import best_candidate
from calibration.features.riemann import oas_covariances
from tests.calibration.detectors.helpers import assert_kernel_matches, oddball

ON_FEATURES = [
    *("lda", "shrinkage-lda", "bayesian-lda", "stepwise-lda", "sparse-lda", "aslda"),
    *("diagonal-lda", "diagonal-qda", "svm"),
]


def vectors(n_trials=150, n_features=20, seed=0):
    """Return correlated features, of which the first three differ between the classes."""
    rng = np.random.default_rng(seed)
    y = (np.arange(n_trials) % 3 == 0).astype(int)
    features = rng.normal(size=(n_trials, n_features)) + 0.5 * rng.normal(size=(n_trials, 1))
    features[:, :3] += np.outer(y, [1.2, -1, 0.8])
    return features, y


def assert_parallel(first, second, atol=1e-6):
    np.testing.assert_allclose(first / np.linalg.norm(first), second / np.linalg.norm(second), atol=atol)


def lasso(columns, targets, penalty):
    return (
        Lasso(penalty / len(targets), fit_intercept=False, tol=1e-12, max_iter=10**5)
        .fit(columns, targets)
        .coef_
    )


def test_lda_gives_scikit_learns_log_odds():
    X, y = oddball(300, 2)
    detector = make_detector("lda", sfreq=128).fit(X, y)
    peer = LinearDiscriminantAnalysis(solver="lsqr").fit(detector.map_(X), y)
    np.testing.assert_allclose(detector.decision_function(X), peer.decision_function(detector.map_(X)))


@pytest.mark.parametrize("n_trials", [15, 150])
def test_plain_and_shrunken_weights_agree_with_dense_covariances(n_trials):
    features, y = vectors(n_trials)
    means, residuals = class_residuals(features, y)
    shrunk, plain = ledoit_wolf(residuals)[0], np.linalg.pinv(np.cov(residuals.T, bias=True), 1e-10)
    np.testing.assert_allclose(lda_weights(features, y, None), np.linalg.solve(shrunk, means[1] - means[0]))
    np.testing.assert_allclose(lda_weights(features, y), plain @ (means[1] - means[0]))
    assert_parallel(lda_weights(features, y, 1), means[1] - means[0])


def test_least_squares_on_fishers_targets_is_lda():
    features, y = vectors()
    columns, factors = unit_columns(features)
    assert_parallel(
        np.linalg.lstsq(columns, fisher_targets(y), rcond=None)[0] * factors, lda_weights(features, y)
    )


def test_the_evidence_gives_scikit_learns_bayesian_ridge():
    features, y = vectors(600)
    peer = BayesianRidge(tol=1e-10).fit(features, fisher_targets(y))
    np.testing.assert_allclose(evidence_weights(features, fisher_targets(y)), peer.coef_, atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_stepwise_selection_ends_where_no_f_test_would_change_it(seed):
    features, y = vectors(seed=seed)
    features[:, 3] = (
        features[:, :3] @ [1, -1, 1] + 0.8 * features[:, 3]
    )  # Enters first, and is then redundant.
    columns, targets = unit_columns(features)[0], fisher_targets(y)
    chosen = set(stepwise_selection(columns, targets, 0.01, 0.02, 60))

    def p_value(small, large):
        errors = [
            np.linalg.lstsq(columns[:, list(part)], targets, rcond=None)[1][0] for part in (small, large)
        ]
        freedom = len(y) - len(large) - 1
        return f_distribution.sf((errors[0] / errors[1] - 1) * freedom, 1, freedom)

    assert all(p_value(chosen - {j}, chosen) <= 0.02 for j in chosen)
    assert all(p_value(chosen, chosen | {j}) >= 0.01 for j in set(range(20)) - chosen)
    assert len(stepwise_selection(columns, targets, 0.9, 0.95, 5)) == 5


def test_stepwise_selection_drops_a_feature_made_redundant():
    features = np.random.default_rng(0).normal(size=(300, 4))
    features[:, 2] = features[:, 0] + features[:, 1] + 0.5 * features[:, 2]
    columns = unit_columns(features)[0]
    targets = columns[:, 0] + columns[:, 1] + 0.1 * columns[:, 3]
    assert stepwise_selection(columns[:, :3], targets, 0.01, 0.02, 1) == [2]
    assert sorted(stepwise_selection(columns[:, :3], targets, 0.01, 0.02, 3)) == [0, 1]


@pytest.mark.parametrize("shape", [(150, 20), (30, 60)])
def test_the_path_meets_the_lassos_optimality_conditions_despite_collinear_columns(shape):
    features, y = vectors(*shape)
    features[:, 5], features[:, 6], features[:, 7] = features[:, 0], -features[:, 1], 0
    features[:, 8] = -features[:, 9:12].sum(axis=1)
    columns, targets, penalties = unit_columns(features)[0], fisher_targets(y), np.array([5, 1, 0.1, 0.005])
    for penalty, weights in zip(penalties, exact_path(columns, targets, 0.005).at(penalties), strict=True):
        pull, used = columns.T @ (targets - columns @ weights), np.abs(weights) > 1e-9
        assert np.abs(pull).max() < penalty + 1e-4
        np.testing.assert_allclose(pull[used], penalty * np.sign(weights[used]), atol=1e-4)


def test_both_lasso_solvers_use_the_papers_penalty():
    features, y = vectors()
    columns, targets, penalties = unit_columns(features)[0], fisher_targets(y), np.array([5.0, 1.0])
    exact = exact_path(columns, targets, 1).at(penalties)
    np.testing.assert_allclose(lasso_solutions(columns, targets, penalties), exact, atol=0.05)


def test_aslda_is_the_papers_loop():
    features, y = vectors()
    columns, targets, members, areas = unit_columns(features)[0], fisher_targets(y), [], []
    while not areas or areas[-1] >= areas[0] - 0.05:
        members.append(lasso(columns, targets, 0.005 + 0.02 * len(members)))
        areas.append(roc_auc_score(y, columns @ members[-1]))
    weights, count = aggregate(columns, targets, 0.005, 0.02, 0.05)
    assert count == len(members) - 1 > 256
    np.testing.assert_allclose(weights, np.sum(members[:-1], axis=0), atol=1e-4)


def test_sparse_lda_keeps_few_features_and_the_right_ones():
    features, y = vectors(400, 100)
    weights = make_detector("sparse-lda", sfreq=32).fit(features[:, None], y).coef_
    assert set(np.argsort(-np.abs(weights))[:3]) == {0, 1, 2}
    assert np.count_nonzero(weights) < 50


def test_the_diagonal_classifiers_are_naive_bayes():
    X, y = oddball()
    quadratic, linear = (
        make_detector(name, sfreq=128).fit(X, y) for name in ("diagonal-qda", "diagonal-lda")
    )
    peer = GaussianNB(var_smoothing=0).fit(linear.map_(X), y)
    assert_parallel(linear.coef_, (peer.theta_[1] - peer.theta_[0]) / (peer.class_prior_ @ peer.var_))
    peer.var_ *= (peer.class_count_ / (peer.class_count_ - 1))[:, None]
    expected = np.diff(peer.predict_joint_log_proba(quadratic.map_(X)))[:, 0]
    np.testing.assert_allclose(quadratic.decision_function(X), expected)


def test_the_svm_is_scikit_learns_and_sees_what_no_line_can():
    X, y = oddball(160, 2, size=0)
    X[y == 1] *= 1.6
    detector = make_detector("svm", sfreq=128).fit(X[:100], y[:100])
    peer = SVC(C=detector.cost_, gamma=detector.gamma_, class_weight="balanced").fit(
        detector.map_(X[:100]), y[:100]
    )
    np.testing.assert_allclose(
        detector.decision_function(X), peer.decision_function(detector.map_(X)), atol=0.01
    )
    assert roc_auc_score(y[100:], detector.decision_function(X[100:])) > 0.9


def test_toeplitz_lda_solves_the_tapered_stationary_covariance():
    X, y = oddball(60, 2)
    detector = make_detector("toeplitz-lda", sfreq=128, bin_width=0.16).fit(X, y)
    means, residuals = class_residuals(detector.map_(X), y)
    blocks = ledoit_wolf(residuals)[0].reshape(5, 2, 5, 2).swapaxes(1, 2)
    dense = np.block([[np.trace(blocks, t - s) / 5 for t in range(5)] for s in range(5)])
    assert_parallel(detector.coef_, np.linalg.solve(dense, means[1] - means[0]))


def test_oas_is_scikit_learns():
    signals = vectors(30, 6)[0]
    np.testing.assert_allclose(oas_covariances(signals.T), oas(signals)[0])


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_xdawn_riemann_gives_pyriemanns_scores():
    pyriemann = pytest.importorskip("pyriemann")
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    (X, y), new = oddball(sfreq=100, size=1), oddball(40, sfreq=100, seed=1)[0]
    peer = make_pipeline(
        pyriemann.estimation.XdawnCovariances(2, estimator="oas", xdawn_estimator="oas"),
        pyriemann.tangentspace.TangentSpace(),
        LogisticRegression(tol=1e-8),
    )
    ours = make_detector("xdawn-riemann", ridge=0, sfreq=100, bin_width=0.01).fit(X, y)
    np.testing.assert_allclose(ours.decision_function(new), peer.fit(X, y).decision_function(new), atol=1e-3)


@pytest.mark.parametrize("name", ON_FEATURES)
def test_wavelet_features_and_rebalancing_work_with(name):
    (X, y), (new, labels) = oddball(400, size=1.2, every=10), oddball(300, seed=1, size=1.2)
    detector = make_detector(name, sfreq=128, features="wavelet", rebalance=True).fit(X, y)
    assert detector.map_.shape[0] == 24
    assert roc_auc_score(labels, detector.decision_function(new)) > 0.8
    assert_kernel_matches(detector, new)


def test_rebalancing_moves_the_boundary_towards_the_rare_class_and_follows_its_seed():
    (X, y), (new, labels) = oddball(600, size=0.6, every=10), oddball(400, seed=1, size=0.6)

    def scores(**params):
        return (
            make_detector("shrinkage-lda", sfreq=128, **params).fit(X, y).decision_function(new[labels == 1])
        )

    assert np.mean(scores(rebalance=True) > 0) > np.mean(scores() > 0) + 0.15
    np.testing.assert_array_equal(scores(rebalance=True), scores(rebalance=True))
    assert not np.allclose(scores(rebalance=True), scores(rebalance=True, random_state=1))


def test_settings_are_chosen_on_blocks_apart_from_their_training_epochs():
    y = (np.arange(200) % 5 == 0).astype(int)

    def scores(train, test):
        assert (np.diff(test) == 1).all()
        assert np.abs(train[:, None] - test).min() > 10
        return [-y[test], y[test], 2 * y[test]]

    assert best_candidate(y, 5, scores) == 1
    assert best_candidate(y[:10], 5, scores) is None
