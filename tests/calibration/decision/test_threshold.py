"""Thresholds and their steering, against distributions whose true rates are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from calibration import CalibrationError, make_detector
from calibration.decision import HeldOut, Steering, needed_nontargets
from calibration.evaluation.assess import assess


def drawn(rng, nontargets=100, targets=40):
    return HeldOut(rng.normal(size=nontargets), rng.normal(1.5, size=targets))


@pytest.mark.parametrize("rate", [0.05, 0.1, 0.2])
def test_the_rate_is_true_on_average_and_the_intervals_hold(rate):
    rng = np.random.default_rng(0)
    found = [drawn(rng, 70).threshold(rate) for _ in range(1000)]
    alarms, hits = (stats.norm.sf([each.score for each in found], mean) for mean in (0, 1.5))
    assert alarms.mean() == pytest.approx(rate, rel=0.06)
    assert np.mean([each.hit_rate for each in found]) == pytest.approx(hits.mean(), abs=0.01)
    for true, name in ((hits, "hit_interval"), (alarms, "false_alarm_interval")):
        low, high = np.transpose([getattr(each, name) for each in found])
        assert np.mean((low <= true) & (true <= high)) > 0.95
        assert np.mean(high - low) < 0.65


@given(st.lists(st.floats(-1e6, 1e6), min_size=29, max_size=80), st.floats(0.1, 0.99))
def test_the_score_is_numpys_quantile_and_the_trade_off_rises(scores, rate):
    held = HeldOut(np.array(scores), np.array(scores[:9]))
    assert held.score_for(rate) == pytest.approx(np.quantile(scores, 1 - rate, method="weibull"), abs=1e-6)
    assert held.spread > 0
    assert np.all(np.diff([point.hit_rate for point in held.trade_off]) >= 0)


@pytest.mark.parametrize(("rate", "need"), [(0.1, 29), (0.05, 59), (0.01, 299)])
def test_a_rate_is_refused_with_the_trials_that_it_needs(rate, need):
    assert needed_nontargets(rate) == need
    assert stats.binom.pmf(0, need, rate) <= 0.05 < stats.binom.pmf(0, need - 1, rate)
    rng = np.random.default_rng(0)
    drawn(rng, need).threshold(rate)
    short = drawn(rng, need - 1)
    with pytest.raises(CalibrationError, match=f"needs {need} non-target trials"):
        short.threshold(rate)
    short.threshold(short.lowest_rate)


@pytest.mark.parametrize("rate", [0, 1, 10, -0.1, float("nan"), "0.1", None, True])
def test_what_is_no_rate_is_refused(rate):
    with pytest.raises(CalibrationError, match="between 0 and 1"):
        drawn(np.random.default_rng(0)).threshold(rate)


def test_assumed_scores_are_normal_until_seen_ones_have_replaced_them():
    held = HeldOut.normal(3.0, 2.0, stats.norm.cdf(1.5 / 2**0.5), 500, 100)
    threshold = held.threshold(0.1)
    assert threshold.approximate
    assert threshold.score == pytest.approx(stats.norm.isf(0.1, 3, 2), abs=0.01)
    assert threshold.hit_rate == pytest.approx(stats.norm.sf(stats.norm.isf(0.1), 1.5), abs=0.01)
    half = held.after(np.zeros(251), np.r_[np.zeros(250), -1])
    assert (half.assumed, len(half.nontargets)) == (250, 500)
    assert half.nontargets[:250].mean() == pytest.approx(3, abs=0.05)
    assert not half.after(np.zeros(250), np.zeros(250)).threshold(0.1).approximate


def test_held_out_scores_take_the_scale_of_the_final_fit():
    """Plain LDA's scores grow wildly as its epochs come to be as few as its features."""
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(2150, 4, 50)), (np.arange(2150) % 4 == 0).astype(int)
    X[y == 1, :, 20:30] += 0.3
    plain, rescaled = [], []
    for start in range(0, 600, 100):
        A, b = X[start : start + 100], y[start : start + 100]

        def fit(train, A=A, b=b):
            return make_detector("lda", 64.0).fit(A[train], b[train])

        found, final = assess(fit, A, b, np.arange(100.0), 0.8), fit(np.arange(100))
        later = final.decision_function(X[600:][y[600:] == 0])
        for rates, scores in ((plain, found.scores), (rescaled, found.scores_for(final, A, b))):
            rates.append(np.mean(later > HeldOut.of(scores, b).score_for(0.1)))
    assert abs(np.mean(plain) - 0.1) > 0.05
    assert np.mean(rescaled) == pytest.approx(0.1, abs=0.03)


def steered(margins, rate=0.1, every=1, tells=lambda detected: True):
    steering, waiting, decisions = Steering(rate), [], []
    for margin in margins:
        decisions.append(detected := steering.decide(margin))
        waiting += [(margin, detected)] * tells(detected)
        if len(waiting) >= every:
            for each in waiting:
                steering.tell(*each, 0)
            waiting = []
    return np.array(decisions), steering


@pytest.mark.parametrize("every", [1, 200])
@pytest.mark.parametrize("drift", [-1.5, 0, 2])
@pytest.mark.parametrize("rate", [0.05, 0.2])
def test_labels_bring_the_rate_back_after_a_drift_even_if_they_come_in_heaps(rate, drift, every):
    margins = np.random.default_rng(1).normal(drift - stats.norm.isf(rate), size=3000)
    decisions, steering = steered(margins, rate, every)
    assert decisions[400:].mean() == pytest.approx(rate, rel=0.2)
    assert not steering.lopsided


@pytest.mark.parametrize("side", [True, False])
def test_labels_of_one_decision_alone_leave_the_threshold_where_it_was(side):
    margins = np.random.default_rng(1).normal(-stats.norm.isf(0.1), size=1000)
    decisions, steering = steered(margins, tells=lambda detected: detected == side)
    assert steering.lopsided
    assert np.array_equal(decisions[150:], margins[150:] > 0)
