"""The statistics that `evaluate` reports, against published figures and other libraries."""

import numpy as np
import pytest
from scipy import stats
from sklearn.datasets import load_iris
from sklearn.metrics import balanced_accuracy_score, recall_score, roc_auc_score

from calibration.evaluation import performance
from calibration.evaluation.schemes import Timeline
from calibration.evaluation.significance import (
    box_m,
    class_covariance_test,
    rate_difference_p,
    wilcoxon_p,
    wilson_interval,
)


def test_the_thesis_figures_are_reproduced():
    assert wilson_interval(46 / 58, 58) == pytest.approx((0.6723, 0.8775), abs=5e-5)
    assert rate_difference_p(46 / 58, 42 / 58, 58) == pytest.approx(0.194, abs=5e-4)


@pytest.mark.parametrize(("right", "n"), [(0, 1), (0, 20), (3, 7), (20, 20), (499, 1000)])
def test_wilson_matches_scipy(right, n):
    expected = stats.binomtest(right, n).proportion_ci(method="wilson")
    assert wilson_interval(right / n, n) == pytest.approx(tuple(expected), abs=1e-7)


def test_perfect_rates_have_a_p_value():
    assert (rate_difference_p(1, 1, 10), rate_difference_p(1, 0, 10)) == (0.5, 0)


def test_wilcoxon_matches_counting_and_scipy():
    assert wilcoxon_p(np.arange(1, 7), np.zeros(6)) == pytest.approx(2 / 2**6)
    first, second = np.random.default_rng(0).normal(size=(2, 30))
    assert wilcoxon_p(first, second) == pytest.approx(stats.wilcoxon(first, second).pvalue)


def test_wilcoxon_without_evidence():
    assert wilcoxon_p([0.7], [0.6]) is None
    assert wilcoxon_p([0.1 + 0.2] * 8, [0.3] * 8) == 1


def test_box_m_gives_the_known_result_for_fishers_irises():
    X, species = load_iris(return_X_y=True)
    found = box_m([X[species == k] for k in range(3)])
    assert (found.m, found.chi_squared, found.df) == pytest.approx((146.663, 140.943, 20), abs=1e-3)


def test_box_m_of_one_variable_is_bartletts_test():
    rng = np.random.default_rng(1)
    samples = [rng.normal(size=200), 1.2 * rng.normal(size=300)]
    found = box_m([sample[:, None] for sample in samples])
    assert found.p_value == pytest.approx(stats.bartlett(*samples).pvalue, rel=1e-3)


def test_box_m_is_absent_where_a_covariance_is_singular():
    rng = np.random.default_rng(2)
    assert box_m([rng.normal(size=(3, 4)), rng.normal(size=(50, 4))]) is None
    assert box_m([np.ones((20, 2)), rng.normal(size=(20, 2))]) is None
    assert class_covariance_test(np.zeros((60, 2, 32)), np.arange(60) % 2, 64) is None


def test_class_covariances_differ_only_when_they_do():
    rng, y = np.random.default_rng(3), (np.arange(200) % 4 == 0).astype(int)
    noise = rng.normal(size=(100, 200, 2, 16))
    assert np.mean([class_covariance_test(X, y, 64).p_value < 0.05 for X in noise]) < 0.12
    assert class_covariance_test(noise[0] * (1 + y[:, None, None]), y, 64).p_value < 1e-6


def test_performance_matches_scikit_learn():
    rng, y = np.random.default_rng(4), (np.arange(300) % 5 == 0).astype(int)
    scores, timeline = rng.normal(size=300) + 1.5 * y - 1, Timeline(y, np.arange(300.0), 0.8)
    tested = performance.pool(y, [np.arange(300)], [scores])
    found = performance.measure(timeline, [tested])
    assert found.auc.value == pytest.approx(roc_auc_score(y, scores))
    assert found.target_rate.value == pytest.approx(recall_score(y, scores > 0))
    assert found.nontarget_rate.value == pytest.approx(recall_score(y, scores > 0, pos_label=0))
    assert found.peirce == pytest.approx(balanced_accuracy_score(y, scores > 0, adjusted=True))
    assert found.target_rate[1:] == wilson_interval(found.target_rate.value, 60)
    assert found.paired.shape == (10, 2)
    repeated = performance.measure(timeline, [tested] * 7)
    assert repeated.auc == pytest.approx(found.auc)
    assert repeated.target_rate == pytest.approx(found.target_rate)


def test_an_offset_between_folds_does_not_change_the_auc():
    rng, y = np.random.default_rng(5), (np.arange(300) % 5 == 0).astype(int)
    scores, tests = rng.normal(size=300) + y, np.split(np.arange(300), [50, 200])
    pooled = performance.pool(y, tests, [scores[test] + 100 * k for k, test in enumerate(tests)])
    within = np.average([roc_auc_score(y[t], scores[t]) for t in tests], weights=[y[t].sum() for t in tests])
    assert roc_auc_score(y, pooled.ranks) == pytest.approx(within, abs=0.003)
    assert roc_auc_score(y, performance.pool(y, tests, [y[test] for test in tests]).ranks) == 1
