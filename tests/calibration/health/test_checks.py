"""The health checks' statistics, on plain simulated numbers."""

from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import eigvalsh
from scipy.stats import norm
from sklearn.metrics import roc_auc_score

from calibration import CalibrationError
from calibration.health.background import Background, Pattern, _swap_changes
from calibration.health.response import DecisionWatch, ResponseWatch, Trial


def mixed(rng, mixing, *shape):
    return rng.standard_normal((*shape, len(mixing))) @ mixing


def head(rng, n_channels):
    """Return a mixing matrix in which near electrodes share their sources."""
    places = rng.uniform(size=(n_channels, 2))
    return np.exp(-3 * np.linalg.norm(places[:, None] - places, axis=2)) * rng.uniform(0.7, 1.4, n_channels)


def verdict(background, rng, mixing):
    stretches = [Pattern.of(mixed(rng, mixing, 384)) for _ in range(9)]
    return background.compare(stretches, [background.pattern.distance(each) for each in stretches])


def background_of(rng, mixing, n_epochs=200):
    return Background.of(mixed(rng, mixing, n_epochs, 25).swapaxes(1, 2), np.arange(n_epochs), 32)


def test_the_change_from_a_swap_is_that_of_the_dense_trace():
    a, b = (np.cov(np.random.default_rng(seed).standard_normal((6, 20))) for seed in (0, 1))
    for i, j in combinations(range(6), 2):
        order = np.arange(6)
        order[[i, j]] = j, i
        assert _swap_changes(a, b)[i, j] == pytest.approx(np.trace(a @ b[order][:, order]) - np.trace(a @ b))


def test_the_distance_comes_from_the_generalised_eigenvalues():
    rng = np.random.default_rng(0)
    one, other = (Pattern.of(mixed(rng, head(rng, 8), 500)) for _ in range(2))
    expected = np.log(eigvalsh(one._covariance(), other._covariance()))[1:-1].std()
    assert one.distance(other) == pytest.approx(expected) == pytest.approx(other.distance(one))


@pytest.mark.parametrize(("n_channels", "n_epochs"), [(8, 200), (8, 18), (64, 200), (64, 18)])
def test_each_change_of_the_background_is_told_apart(n_channels, n_epochs):
    rng = np.random.default_rng(n_channels)
    mixing = head(rng, n_channels)
    background = background_of(rng, mixing, n_epochs)
    far = np.corrcoef(mixing.T)[0].argmin()
    swap = np.arange(n_channels)
    swap[[0, far]] = far, 0
    assert verdict(background, rng, 1000 * mixing) is None
    assert verdict(background, rng, np.eye(n_channels)).kind == "uncoupled"
    assert verdict(background, rng, mixing[:, ::-1]).order == tuple(range(n_channels))[::-1]
    assert verdict(background, rng, mixing[:, swap]).order == tuple(swap)
    assert verdict(background, rng, head(rng, n_channels)) is not None


def test_flat_and_invalid_channels_are_left_to_their_own_warning():
    rng = np.random.default_rng(1)
    mixing = head(rng, 8)
    background = background_of(rng, mixing)
    for gains in ([0, 1, 1, 1, 1, 1, 1, 1], [np.nan, 1, 1, 1, 1, 1, 1, 1], [0] * 8):
        assert verdict(background, rng, mixing * gains) is None


def test_a_stored_background_is_checked():
    rng = np.random.default_rng(2)
    stored = background_of(rng, head(rng, 8)).arrays()
    assert Background.from_model(stored, {}, 8).spread == stored["background.spread"]
    for damage in ({"background.levels": np.ones(7)}, {"background.correlations": -np.ones((8, 8))}):
        with pytest.raises(CalibrationError, match="background"):
            Background.from_model(stored | damage, {}, 8)


def feed(watch, rng, auc, count):
    """Add trials whose true AUC is given, and return whether the watch was failing after each."""
    states = []
    for label in rng.random(count) < 1 / 6:
        watch.add(Trial(0.0, int(label), rng.standard_normal() + label * 2**0.5 * norm.ppf(auc)))
        states.append(watch.failing)
    return states


@pytest.mark.parametrize("auc", [0.6, 0.75, 0.9, 0.98])
def test_a_model_that_keeps_its_auc_raises_no_alarm(auc):
    assert not any(feed(ResponseWatch(auc), np.random.default_rng(0), auc, 4000))


@pytest.mark.parametrize("seed", range(10))
def test_a_fall_to_chance_is_seen_within_200_stimuli_and_clears(seed):
    watch, rng = ResponseWatch(0.93), np.random.default_rng(seed)
    feed(watch, rng, 0.95, 300)
    assert feed(watch, rng, 0.5, 200)[-1]
    assert watch.recent_auc() < 0.75
    assert not feed(watch, rng, 0.95, 120)[-1]


def test_the_recent_auc_is_that_of_the_last_200():
    rng, watch = np.random.default_rng(0), ResponseWatch(0.7)
    y = rng.integers(2, size=500)
    scores = rng.standard_normal(500) + y
    for label, score in zip(y, scores, strict=True):
        watch.add(Trial(0.0, label, score))
    assert watch.recent_auc() == pytest.approx(roc_auc_score(y[-200:], scores[-200:]))


def test_only_selections_that_should_have_decided_count():
    def undecided(watch, flashes, times):
        for _ in range(times):
            watch.start_selection()
            for _ in range(flashes):
                watch.add_flash()
            watch.end_selection(decided=False)
        return watch

    assert not undecided(DecisionWatch(1.6), 180, 2).failing
    assert not undecided(DecisionWatch(1.6), 12, 20).failing
    assert not undecided(DecisionWatch(0.6), 180, 10).failing
    watch = undecided(DecisionWatch(1.6), 180, 3)
    assert watch.failing
    watch.end_selection(decided=True)
    assert not watch.failing
