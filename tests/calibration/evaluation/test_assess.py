from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from calibration import CalibrationError
from calibration.evaluation.assess import assess, trend
from calibration.evaluation.auc_interval import auc_interval
from calibration.evaluation.metrics import auc, expected_calibration_error
from calibration.evaluation.platt import fit_sigmoid

RATE, DURATION = 20, 0.8


class MeanDifference:
    def __init__(self, X, y):
        assert min(np.bincount(y, minlength=2)) >= 2
        low, high = X[y == 0].mean(axis=0), X[y == 1].mean(axis=0)
        self.weights, self.centre = high - low, (low + high) / 2

    def decision_function(self, X):
        return np.tensordot(X - self.centre, self.weights)


def overlapping(n, size, rng, n_channels=2, y=None):
    """Return epochs of 0.8 s, cut every 0.1 s from coloured noise, with their labels and onsets."""
    y, starts, times = (rng.random(n) < 0.2).astype(int) if y is None else y, 2 * np.arange(n), np.arange(16)
    signal = lfilter([1], [1, -0.7], rng.normal(size=(n_channels, 2 * n + 16)))
    for start in starts[y == 1]:
        signal[0, start + times] += size * np.exp(-0.5 * ((times - 7) / 2) ** 2)
    return signal[:, starts[:, None] + times].transpose(1, 0, 2), y, starts / RATE


def fitter(X, y):
    return lambda train: MeanDifference(X[train], y[train])


def assessed(X, y, onsets, groups=None):
    return assess(fitter(X, y), X, y, onsets, DURATION, groups)


@cache
def runs(size):
    """Return the assessment and the detector of each of 150 calibrations."""
    rng = np.random.default_rng(1)
    calibrations = (overlapping(240, size, rng) for _ in range(150))
    return [(assessed(X, y, onsets), MeanDifference(X, y)) for X, y, onsets in calibrations]


@pytest.mark.parametrize("size", [0.0, 1.0, 3.0])
def test_the_interval_covers_the_auc_on_new_epochs(size):
    new_X, new_y, _ = overlapping(4000, size, np.random.default_rng(0))
    covered = [
        found.interval[0] <= auc(new_y, detector.decision_function(new_X)) <= found.interval[1]
        for found, detector in runs(size)
    ]
    assert np.mean(covered) >= 0.92


def test_a_weak_effect_is_found_as_often_as_by_a_test_that_knows_the_null():
    above = {size: np.mean([found.above_chance for found, _ in runs(size)]) for size in (0.0, 1.0, 3.0)}
    critical = np.quantile([found.auc for found, _ in runs(0.0)], 0.975)
    power = np.mean([found.auc > critical for found, _ in runs(1.0)])
    assert 0.4 < power < 0.8
    assert (above[0.0] <= 0.04, above[1.0] >= power - 0.1, above[3.0]) == (True, True, 1)


def test_a_perfect_ranking_of_few_trials_keeps_an_interval():
    y = np.arange(10) % 2
    low, high = auc_interval(y, y * 1.0, np.arange(10.0), DURATION)
    assert 0.4 < low < 0.7
    assert high == 1
    assert auc_interval(y, -1.0 * y, np.arange(10.0), DURATION) == pytest.approx((0, 1 - low))


def test_unlike_recordings_widen_the_interval():
    y, groups, onsets = np.arange(4000) % 2, np.arange(4000) // 500, np.arange(4000.0)
    scores = np.random.default_rng(1).normal(size=4000) + 2 * (y - 0.5) * (groups % 2)
    width, pooled = (np.ptp(auc_interval(y, scores, onsets, DURATION, g)) for g in (groups, None))
    assert width > 2 * pooled


def test_probabilities_are_true_on_new_epochs():
    rng = np.random.default_rng(2)
    (X, y, onsets), (new_X, new_y, _) = overlapping(2000, 2.5, rng), overlapping(4000, 2.5, rng)
    found = assessed(X, y, onsets)
    stated = expit(found.slope * MeanDifference(X, y).decision_function(new_X) + found.intercept)
    assert expected_calibration_error(new_y, stated) <= 0.03


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e6])
def test_the_sigmoid_is_logistic_regression_in_any_unit(unit):
    rng = np.random.default_rng(3)
    y = (rng.random(5000) < 0.2).astype(int)
    scores = rng.normal(size=5000) + y
    oracle = LogisticRegression(C=1e9).fit(scores[:, None], y)
    expected = oracle.coef_[0, 0] / unit, oracle.intercept_[0]
    assert fit_sigmoid(scores * unit, y) == pytest.approx(expected, rel=0.01)
    scores[np.flatnonzero(y == 0)[0]] = 1e5
    assert fit_sigmoid(scores * unit, y) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("sign", [-1.0, 0.0])
def test_useless_scores_keep_a_positive_slope_and_give_the_base_rate(sign):
    y = (np.arange(500) % 5 == 0).astype(int)
    slope, intercept = fit_sigmoid(sign * y, y)
    assert slope > 0
    assert expit(slope * sign * y + intercept) == pytest.approx(np.full(500, 0.2), abs=0.01)


@pytest.mark.parametrize(("targets", "remedy"), [(4, "Record more"), (0, "both kinds"), (50, "both kinds")])
def test_too_few_trials_are_refused_with_the_counts(targets, remedy):
    y = (np.arange(50) < targets).astype(int)
    with pytest.raises(CalibrationError, match=f"{targets} targets and {50 - targets} non-targets.*{remedy}"):
        assessed(*overlapping(50, 1.0, np.random.default_rng(4), y=y))


def test_bunched_targets_are_assessed_and_inseparable_ones_say_nothing():
    y, rng = np.zeros(600, int), np.random.default_rng(5)
    y[:120:10] = 1
    assert assessed(*overlapping(600, 6.0, rng, y=y)).above_chance
    y = (np.arange(600) < 5).astype(int)
    assert assessed(*overlapping(600, 6.0, rng, y=y)).auc == 0.5


def test_a_detector_that_gives_nan_is_refused():
    X, y, onsets = overlapping(100, 1.0, np.random.default_rng(6))
    with pytest.raises(CalibrationError, match="not finite"):
        assessed(X * np.nan, y, onsets)


@pytest.mark.parametrize(
    ("n", "size", "n_channels", "verdict"), [(500, 2.0, 40, True), (3000, 3.0, 1, False), (200, 0.0, 2, None)]
)
def test_trend_tells_a_rising_curve_from_a_flat_one(n, size, n_channels, verdict):
    rng, verdicts = np.random.default_rng(7), []
    for _ in range(10):
        X, y, onsets = overlapping(n, size, rng, n_channels)
        verdicts.append(trend(fitter(X, y), X, y, onsets, DURATION, assessed(X, y, onsets)).still_improving)
    assert verdicts.count(verdict) >= 8
