"""No scheme lets a training epoch overlap a test epoch, and none finds anything in shuffled labels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from calibration.evaluation.metrics import auc
from calibration.evaluation.performance import pool
from calibration.evaluation.schemes import Timeline

SCHEMES = {
    "blocks": lambda t, rng: t.blocks(5),
    "curve": lambda t, rng: t.stretches(len(t.y) // 3, 4),
    "draws": lambda t, rng: t.draws((6, 20), 4, rng),
    "split-half": lambda t, rng: t.split_half(),
    "trials": lambda t, rng: t.trials(rng),
    "holdout": lambda t, rng: t.holdout(np.arange(len(t.y)) % 50 < 25, np.arange(len(t.y)) % 50 >= 25),
}


def timeline(rng, n=120, step=0.2):
    return Timeline(rng.permutation(np.arange(n) % 4 == 0).astype(int), np.arange(n) * step, 0.8)


def pooled_auc(X, y, folds):
    """The AUC of a Gaussian classifier whose offset, as usual, follows the classes' shares."""
    scores = []
    for train, test in folds:
        low, high = (X[train][y[train] == k].mean(axis=0) for k in (0, 1))
        share = y[train].mean()
        scores.append((X[test] - (low + high) / 2) @ (high - low) + np.log(share / (1 - share)))
    tested = pool(y, [test for _, test in folds], scores)
    return auc(y[tested.epochs], tested.ranks)


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=25)
@given(seed=st.integers(0, 999), n=st.integers(4, 90), step=st.sampled_from([0.05, 0.2, 0.7, 1.5]))
def test_overlapping_epochs_never_straddle(scheme, seed, n, step):
    rng = np.random.default_rng(seed)
    t = Timeline((rng.random(n) < 0.3).astype(int), np.cumsum(rng.uniform(0, 2 * step, n)), 0.8)
    for folds in SCHEMES[scheme](t, rng):
        tested = np.concatenate([test for _, test in folds])
        assert len(set(tested)) == len(tested)
        assert set(t.y[tested]) == {0, 1}
        for train, test in folds:
            assert np.abs(t.onsets[train][:, None] - t.onsets[test]).min() >= 0.8
            assert np.bincount(t.y[train], minlength=2).min() >= 2


@pytest.mark.parametrize("scheme", SCHEMES)
def test_shuffled_labels_give_chance(scheme):
    areas = []
    for rng in map(np.random.default_rng, range(120)):
        t = timeline(rng)
        X = sliding_window_view(rng.normal(size=120 * 4 + 16), 16)[::4][:120]  # Neighbours share 3/4.
        areas += [pooled_auc(X, t.y, folds) for folds in SCHEMES[scheme](t, rng)]
    assert len(areas) >= 120
    assert np.mean(areas) == pytest.approx(0.5, abs=0.03)


def test_leaving_out_a_trial_does_not_tell_the_fit_its_label():
    rng = np.random.default_rng(0)
    t, X = timeline(rng, step=1.0), np.zeros((120, 1))
    plain = [(np.delete(np.arange(120), k), np.array([k])) for k in range(120)]
    assert pooled_auc(X, t.y, plain) == 0
    (folds,) = t.trials(rng)
    assert pooled_auc(X, t.y, folds) == 0.5
    assert {len(train) for train, _ in folds} == {118}


@pytest.mark.parametrize(("step", "least_tested"), [(0.1, 800), (1.0, 980)])
def test_draws_have_the_asked_counts_and_leave_plenty_to_test(step, least_tested):
    t = timeline(np.random.default_rng(1), 1200, step)
    folds = [fold for (fold,) in t.draws((20, 200), 10, np.random.default_rng(2))]
    assert {tuple(np.bincount(t.y[train])) for train, _ in folds} == {(200, 20)}
    assert len({tuple(train) for train, _ in folds}) == 10
    assert min(len(test) for _, test in folds) >= least_tested


def test_sizes_follow_the_recording():
    long, short = (timeline(np.random.default_rng(3), n) for n in (1200, 40))
    assert long.doubling_sizes(60) == [60, 120, 240, 480, 960]
    assert long.unbalanced_sizes() == [(20, 200), (40, 400), (60, 600)]
    assert (short.doubling_sizes(60), short.unbalanced_sizes()) == ([20], [(5, 15)])
    assert short.stretches(40, 4) == short.draws((10, 5), 4, np.random.default_rng(0)) == []


def test_separate_epochs_do_not_overlap():
    assert timeline(np.random.default_rng(4), 12, 0.25).separate().tolist() == [0, 4, 8]
