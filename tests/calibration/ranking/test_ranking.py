"""Rankings of drawn scores, whose truth is known."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import average_precision_score

from calibration.ranking.planning import plan
from calibration.ranking.standing import Showings, rank
from tests.calibration.selection.helpers import scores_for

SPILL, NO_SPILL = [1.0, 0.7, 0.2], [1.0]


def rounds(n_items, count, rng):
    return np.concatenate([rng.permutation(n_items) + 1 for _ in range(count)])


def shown(items, scores):
    return Showings(0.1 * np.arange(len(items)), items, scores, 2.0, 0.7)


def drawn(seed, taps, n_wanted=38, count=2, n_items=400):
    rng = np.random.default_rng(seed)
    wanted, items = np.arange(n_items) < n_wanted, rounds(n_items, count, rng)
    return shown(items, scores_for(wanted[items - 1], 2.0, taps, rng)), wanted


def gain(taps):
    gains = []
    for seed in range(8):
        showings, wanted = drawn(seed, taps)
        by_means = average_precision_score(wanted, np.bincount(showings.items - 1, showings.scores))
        gains.append(average_precision_score(wanted, rank(showings).log_odds) - by_means)
    return np.mean(gains)


def test_it_beats_mean_scores_where_they_spill_and_matches_them_elsewhere():
    assert gain(SPILL) > 0.03
    assert abs(gain(NO_SPILL)) < 0.005


@pytest.mark.parametrize("n_wanted", [38, 160])
@pytest.mark.parametrize(("shift", "stretch"), [(0, 1), (-0.8, 1.15)])
def test_the_share_is_learned_even_if_the_scores_have_moved(n_wanted, shift, stretch):
    found = []
    for seed in range(4):
        showings, _ = drawn(seed, SPILL, n_wanted, 3)
        found.append(rank(showings._replace(scores=shift + stretch * showings.scores)))
    assert np.mean([standing.targets for standing in found]) == pytest.approx(n_wanted, rel=0.2)
    assert sum(low <= n_wanted <= high for low, high in (s.targets_interval for s in found)) >= 3


def test_nothing_is_found_where_nothing_is_wanted_and_an_artefact_finds_nothing():
    showings, _ = drawn(0, SPILL, 0, 4)
    showings.scores[100] = 1e6
    standing = rank(showings)
    assert standing.found == 0
    assert standing.targets < 2


def test_a_slow_drift_finds_nothing():
    showings, wanted = drawn(0, NO_SPILL, 60, 1, 3000)
    drifting = showings.scores + np.sin(np.arange(3000) / 300)
    steady, found = (
        average_precision_score(wanted, rank(showings._replace(scores=z)).log_odds)
        for z in (showings.scores, drifting)
    )
    assert found > steady - 0.03


def test_the_numbers_of_the_items_do_not_matter_and_unseen_ones_have_the_share():
    showings, _ = drawn(0, SPILL)
    plain, mirrored = rank(showings), rank(showings._replace(items=401 - showings.items), 500)
    assert mirrored.log_odds[:400][::-1] == pytest.approx(plain.log_odds, abs=1e-3)
    assert mirrored.probabilities[400:] == pytest.approx(plain.response.share, abs=1e-3)
    assert mirrored.not_found == pytest.approx(plain.not_found + 100 * plain.response.share, abs=0.05)


FLASHES = st.tuples(st.floats(-0.3, 1), st.integers(1, 6), st.floats(-1e6, 1e6) | st.just(np.nan))


@given(st.lists(FLASHES, max_size=60), st.floats(0, 20), st.integers(1, 20))
def test_any_flashes_give_probabilities_and_a_plan(flashes, effect, count):
    steps, items, scores = np.array(flashes).reshape(-1, 3).T
    standing = rank(Showings(np.cumsum(steps), items.astype(int), scores, effect, 0.6), 6)
    low, high = standing.targets_interval
    assert np.isfinite(standing.log_odds).all()
    assert 0 <= low <= standing.targets <= high <= 6
    assert standing.flashes.sum() == len(flashes)
    planned = plan(standing, items.astype(int), count, 0.1, np.random.default_rng(0))
    assert len(planned) == count
    assert all(one != other for one, other in pairwise(planned))


def test_a_plan_shows_everything_once_and_then_the_doubtful_with_rest_and_new_neighbours():
    rng, (showings, _) = np.random.default_rng(0), drawn(0, SPILL)
    blank = rank(shown(showings.items[:0], np.empty(0)), 400)
    first = plan(blank, showings.items[:0], 150, 0.1, rng)
    assert sorted([*first, *plan(blank, first, 250, 0.1, rng)]) == list(range(1, 401))

    standing = rank(showings)
    planned = plan(standing, showings.items, 100, 0.1, rng)
    p = standing.probabilities
    assert set(np.argsort(-p * (1 - p))[:15] + 1) <= set(planned)
    assert np.diff(np.flatnonzero(p[planned - 1] > 0.25)).min() >= 3
    met = {frozenset(pair) for pair in pairwise(showings.items)}
    assert not met & {frozenset(pair) for pair in pairwise(planned)}


def test_planned_showings_find_more_than_even_ones():
    missed = {"even": 0, "planned": 0}
    for seed in range(3):
        for name in missed:
            rng, wanted = np.random.default_rng(seed), np.arange(400) < 38
            items, scores = np.empty(0, int), np.empty(0)
            for even in rounds(400, 3, rng).reshape(6, -1):
                more = even if name == "even" else plan(rank(shown(items, scores), 400), items, 200, 0.1, rng)
                items = np.append(items, more)
                scores = np.append(scores, scores_for(wanted[more - 1], 2.0, SPILL, rng))
            missed[name] += np.sum(rank(shown(items, scores)).probabilities[wanted] < 0.9)
    assert missed["planned"] < missed["even"] / 2
