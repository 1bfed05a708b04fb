"""The statistics that `evaluate` reports, against published figures and other libraries."""

import numpy as np
import pytest
from scipy import stats
from sklearn.datasets import load_iris
from sklearn.metrics import balanced_accuracy_score, recall_score, roc_auc_score

from calibration.evaluation import performance
from calibration.evaluation.proportions import wilson_interval
from calibration.evaluation.schemes import Timeline
from calibration.evaluation.significance import (
    box_m,
    class_covariance_test,
    paired_p,
    wilcoxon_p,
)


def test_the_thesis_figures_are_reproduced():
    assert wilson_interval(46 / 58, 58) == pytest.approx((0.6723, 0.8775), abs=5e-5)


@pytest.mark.parametrize(("right", "n"), [(0, 1), (0, 20), (3, 7), (20, 20), (499, 1000)])
def test_wilson_matches_scipy(right, n):
    expected = stats.binomtest(right, n).proportion_ci(method="wilson")
    assert wilson_interval(right / n, n) == pytest.approx(tuple(expected), abs=1e-7)


def test_pairs_that_share_data_get_students_test_with_twice_the_variance():
    first, second = np.random.default_rng(0).normal(size=(2, 10))
    t = stats.ttest_rel(first, second).statistic / np.sqrt(2)
    assert paired_p(first, second) == pytest.approx(2 * stats.t.sf(abs(t), 9))
    assert paired_p(first, second, independent=True) == wilcoxon_p(first, second)
    assert paired_p(np.ones(4), np.zeros(4)) == stats.binomtest(4, 4).pvalue
    assert (paired_p(first, first), paired_p([0.7], [0.6])) == (1, None)


@pytest.mark.parametrize("scheme", ["blocks", "curve", "draws"])
def test_equal_detectors_on_noise_are_seldom_told_apart(scheme):
    rng, alarms = np.random.default_rng(6), []
    for _ in range(30):
        y = (rng.random(200) < 0.25).astype(int)
        timeline = Timeline(y, np.arange(200.0), 0.8)
        rounds = {
            "blocks": timeline.blocks(5),
            "curve": timeline.stretches(80, 8),
            "draws": timeline.draws((20, 60), 8, rng),
        }[scheme]
        paired = []
        for X in rng.normal(size=(2, 200, 6)):
            tested = [
                performance.pool(
                    y, [b for _, b in folds], [X[b] @ ((y[a] - y[a].mean()) @ X[a]) for a, b in folds]
                )
                for folds in rounds
            ]
            paired.append(performance.measure(timeline, tested).paired.T)
        alarms.append([paired_p(a, b) < 0.05 for a, b in zip(*paired, strict=True)])
    assert np.sum(alarms, axis=0).max() <= 4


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
    noise = rng.normal(size=(40, 200, 2, 16)) * np.exp(rng.normal(0, 0.5, (40, 200, 1, 1)))
    found = [class_covariance_test(X + y[:, None, None], y, 64) for X in noise]
    assert sum(box.p_value < 0.05 for box in found) <= 5
    assert sum(stats.chi2.sf(box.chi_squared, box.df) < 0.05 for box in found) > 30
    assert class_covariance_test(noise[0] * (1 + 2 * y[:, None, None]), y, 64).p_value == 0.001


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
    assert found.paired.shape == (10, 3)
    repeated = performance.measure(timeline, [tested] * 7)
    np.testing.assert_allclose(repeated.paired, found.paired)
    assert repeated.auc == pytest.approx(found.auc)
    assert repeated.target_rate == pytest.approx(found.target_rate)


def test_an_offset_between_folds_does_not_change_the_auc():
    rng, y = np.random.default_rng(5), (np.arange(300) % 5 == 0).astype(int)
    scores, tests = rng.normal(size=300) + y, np.split(np.arange(300), [50, 200])
    pooled = performance.pool(y, tests, [scores[test] + 100 * k for k, test in enumerate(tests)])
    within = np.average([roc_auc_score(y[t], scores[t]) for t in tests], weights=[y[t].sum() for t in tests])
    assert roc_auc_score(y, pooled.ranks) == pytest.approx(within, abs=0.003)
    assert roc_auc_score(y, performance.pool(y, tests, [y[test] for test in tests]).ranks) == 1
