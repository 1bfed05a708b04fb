"""Attention over a run of selections."""

from itertools import pairwise, product

import numpy as np
import pytest

from calibration.selection import Accumulator, Evidence
from calibration.selection.attention import Attention
from tests.calibration.selection.helpers import speller_flashes

FLAT = np.ones(36) / 36


def believed(effects, evidence, seed):
    """Return whether each selection is taken for attended, given the true size of its responses."""
    rng, attention, verdicts = np.random.default_rng(seed), Attention(), []
    for effect in effects:
        accumulator, flashes = Accumulator(FLAT), speller_flashes(15, rng)
        for k, (shown, noise) in enumerate(zip(flashes, rng.normal(size=180), strict=True)):
            accumulator.add(k / 8, noise + effect * shown[7], shown, evidence)
        attention.add(accumulator.log_ratios_by_effect(), FLAT)
        verdicts.append(attention.attended > 0.5)
    return verdicts


def test_the_chain_agrees_with_a_sum_over_all_paths():
    factors, attention, moves = [0.5, 3.0, 0.1, 0.8], Attention(), [[0.9, 0.1], [0.05, 0.95]]
    for factor in factors:
        attention.add(np.full((16, 36), np.log(factor)), FLAT)
    sums = np.zeros(2)
    for path in product((0, 1), repeat=4):
        chance = [0.1, 0.9][path[0]] * np.prod([moves[a][b] for a, b in pairwise(path)])
        sums[path[-1]] += chance * np.prod(np.power(factors, path))
    assert attention.attended == pytest.approx(sums[1] / sums.sum())


def test_a_response_weaker_than_its_calibration_is_not_taken_for_none_as_a_rule():
    assert np.mean([believed([0.55] * 9, Evidence(0, 1, 1.0, 0.4), seed) for seed in range(8)]) > 0.7


def test_a_clear_responder_who_looks_away_is_noticed_at_once():
    assert believed([0, 2, 2, 0, 0, 2], Evidence(0, 1, 2.0, 0.5), 0) == [
        False,
        True,
        True,
        False,
        False,
        True,
    ]
