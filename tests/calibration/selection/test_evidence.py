import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import truncnorm

from calibration import CalibrationError
from calibration.selection import Accumulator, Evidence, fit_evidence
from tests.calibration.selection.helpers import STEP, correlations, scores_for

STORED = {
    "version": 1, "mean": -1.0, "scale": 2.0, "effect": 1.5, "spread": 0.4, "fatigue": 0.5,
    "lags": [0.0, 0.1, 0.3], "correlations": [1.0, -0.2, 0.0],
}  # fmt: skip


def labels(n, rng):
    return (rng.random(n) < 1 / 6).astype(int)


@pytest.mark.parametrize("taps", [(1.0,), (1.0, 0.8, 0.4), (1.0, 0.1, -0.3)])
def test_recovers_known_parameters(taps):
    rng = np.random.default_rng(0)
    y = labels(20_000, rng)
    found = fit_evidence(3 * scores_for(y, 1.2, taps, rng) - 7, y, np.arange(len(y)) * STEP)
    assert (found.mean, found.scale, found.effect) == pytest.approx((-7, 3, 1.2), rel=0.05)
    expected = np.r_[correlations(taps)[len(taps) :], 0, 0, 0, 0][:4]
    assert [found.correlation(k * STEP) for k in (1, 2, 3, 4)] == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("fatigue", [0.0, 0.7])
def test_recovers_the_fatigue_of_close_targets(fatigue):
    rng = np.random.default_rng(4)
    y, onsets = labels(30_000, rng), np.arange(30_000) * STEP
    sizes = y.astype(float)
    sizes[np.flatnonzero(y)[1:]] -= fatigue * np.exp(-np.diff(onsets[y == 1]) / 0.15)
    found = fit_evidence(scores_for(sizes, 2.0, (1.0, 0.1, -0.3), rng), y, onsets)
    assert (found.fatigue, found.effect) == pytest.approx((fatigue, 2), abs=0.08)


def test_artefacts_in_the_calibration_barely_move_it():
    rng = np.random.default_rng(1)
    y = labels(2000, rng)
    scores = scores_for(y, 1.5, (1.0,), rng)
    scores[::100] = 1e6
    found = fit_evidence(scores, y, np.arange(len(y)) * STEP)
    assert (found.scale, found.effect) == pytest.approx((1, 1.5), rel=0.2)


def test_few_trials_and_unlike_people_widen_the_spread():
    rng = np.random.default_rng(2)
    y, groups, onsets = labels(6000, rng), np.arange(6000) // 600, np.arange(6000.0)
    noise = rng.normal(size=len(y))
    alike = fit_evidence(noise + y, y, onsets, groups)
    assert fit_evidence((noise + y)[:40], y[:40], onsets[:40]).spread > 2 * alike.spread
    unlike = fit_evidence(noise + y * 2 * (groups % 2), y, onsets, groups)
    assert unlike.spread == pytest.approx(1, abs=0.2)


def test_flashes_closer_than_any_in_calibration_count_as_correlated():
    rng = np.random.default_rng(3)
    y = labels(200, rng)
    found = fit_evidence(rng.normal(size=200) + y, y, np.arange(200) * 1.5)
    assert [found.correlation(lag) for lag in (0, 0.05, 0.2)] == pytest.approx([1, 0.5, 0])


@given(
    st.lists(st.sampled_from([0.0, 1.0, -3.5, 1e-9, 1e12]), min_size=12, max_size=12),
    st.sampled_from([0.0, 0.001, 0.08, 5.0]),
    st.sampled_from([1, 2, 6, 12]),
)
def test_degenerate_scores_give_usable_evidence(scores, step, group_size):
    y = np.arange(12) // 6
    found = fit_evidence(np.array(scores), y, np.arange(12) * step, np.arange(12) // group_size)
    accumulator = Accumulator(np.full(2, 0.5))
    for k, score in enumerate(scores):
        accumulator.add(k * step, score, np.arange(2) == y[k], found)
    assert 0 <= accumulator.posterior().sum() <= 1 + 1e-12
    assert Evidence.from_json(json.loads(json.dumps(found.to_json(), allow_nan=False))) == found


def test_the_stored_form_keeps_its_meaning():
    evidence = Evidence.from_json(STORED | {"added_later": 1})
    assert evidence.to_json() == STORED
    assert [evidence.standardize(score) for score in (1, 1e9, -1e9)] == [1, 4, -2.5]
    assert [evidence.correlation(lag) for lag in (0.05, 0.2, 9)] == pytest.approx([0.4, -0.1, 0])


def test_effects_are_quantiles_of_the_cut_normal():
    effects = Evidence(0, 1, effect=0.3, spread=0.5).effects
    levels = (np.arange(len(effects)) + 0.5) / len(effects)
    assert effects == pytest.approx(truncnorm(-0.3 / 0.5, np.inf, 0.3, 0.5).ppf(levels))


@pytest.mark.parametrize(
    "change",
    [
        {"version": None}, {"version": 2}, {"mean": "1"}, {"mean": float("nan")}, {"scale": 0},
        {"effect": -1}, {"effect": True}, {"spread": float("inf")}, {"spread": 10**400}, {"lags": None},
        {"lags": [0, 0.3, 0.1]}, {"lags": [0.1, 0.2, 0.3]}, {"lags": [0, [1], 2]}, {"fatigue": 2},
        {"lags": [], "correlations": []}, {"correlations": [1, 2, 0]}, {"correlations": [1]},
    ],
)  # fmt: skip
def test_damaged_statistics_are_refused(change):
    with pytest.raises(CalibrationError, match=r"Calibrate|Upgrade"):
        Evidence.from_json(STORED | change)


@pytest.mark.parametrize("stored", [None, [], {}, "text"])
def test_other_json_is_refused(stored):
    with pytest.raises(CalibrationError):
        Evidence.from_json(stored)
