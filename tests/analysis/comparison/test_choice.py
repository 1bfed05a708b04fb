"""`calibrate --detector auto`: what it picks, and that its estimate is not flattered by the picking."""

from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest

from calibration.errors import CalibrationError
from calibration.evaluation.assess import assess
from calibration.evaluation.choice import choose, pick

N = 240
ONSETS = np.arange(N) * 0.25


def column(index, gain=1.0, offset=0.0):
    """A detector that learns nothing: its score is one channel's first sample."""
    return lambda train: SimpleNamespace(decision_function=lambda X: gain * X[:, index, 0] + offset)


def draw(seed, effects):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.arange(N) % 4 == 0).astype(int)
    return rng.standard_normal((N, len(effects), 1)) + np.outer(y, effects)[:, :, None], y


def test_a_clear_winner_is_chosen_with_its_own_scores_and_sigmoid():
    X, y = draw(0, [0.2, 2.5])
    fitters = {"weak": column(0), "strong": column(1, gain=100, offset=7)}
    name, found = choose(fitters, X, y, ONSETS, 0.8, None)
    own = assess(fitters["strong"], X, y, ONSETS, 0.8)
    assert name == "strong"
    np.testing.assert_array_equal(found.scores, own.scores)
    assert (found.auc, found.slope, found.intercept) == (own.auc, own.slope, own.intercept)


def test_the_favourite_usually_keeps_its_place_among_equals():
    fitters = {"first": column(0), "second": column(1)}
    names = [pick(fitters, np.arange(N), *draw(seed, [1, 1]), ONSETS, 0.8) for seed in range(60)]
    assert names.count("first") > 57


def test_the_best_of_many_useless_detectors_is_estimated_at_chance():
    fitters = {str(k): column(k, gain=10.0**k, offset=k) for k in range(10)}
    nested, naive = [], []
    for seed in range(25):
        X, y = draw(seed, np.zeros(10))
        nested.append(choose(fitters, X, y, ONSETS, 0.8, None)[1].auc)
        naive.append(max(assess(fit, X, y, ONSETS, 0.8).auc for fit in fitters.values()))
    assert np.mean(naive) > 0.55
    assert np.mean(nested) == pytest.approx(0.5, abs=0.025)


def test_no_fit_scores_an_epoch_that_overlaps_its_training(monkeypatch):
    # A fold's level comes from made-up epochs, which the spy would take for the training's.
    monkeypatch.setattr(import_module("calibration.evaluation.assess"), "background_level", lambda *_: (0, 1))
    X, y = draw(1, [0, 0, 0])
    X[:, 2, 0] = ONSETS
    distances = []

    def spy(index):
        def fit(train):
            def decision_function(epochs):
                distances.append(np.abs(epochs[:, 2] - ONSETS[train]).min())
                return epochs[:, index, 0]

            return SimpleNamespace(decision_function=decision_function)

        return fit

    choose({"a": spy(0), "b": spy(1)}, X, y, ONSETS, 0.8, np.zeros(N, int))
    assert len(distances) > 30
    assert min(distances) >= 0.8


def test_a_candidate_that_refuses_the_data_drops_out():
    def refuse(train):
        raise CalibrationError("Not for these epochs.")

    assert choose({"fussy": refuse, "plain": column(0)}, *draw(2, [1]), ONSETS, 0.8, None)[0] == "plain"
