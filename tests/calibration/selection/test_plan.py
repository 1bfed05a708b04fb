import numpy as np
import pytest

from calibration.errors import CalibrationError
from calibration.selection import Accumulator, Evidence
from calibration.selection.plan import Belief, GroupPlan
from tests.calibration.selection.helpers import STEP, correlations, speller_flashes

TAPS = (1.0, 0.5, -0.3)
EVIDENCE = Evidence(0.0, 1.0, 1.8, 0.45, (0.0, STEP, 2 * STEP, 3 * STEP), (*correlations(TAPS)[2:], 0.0))
LATE = 6  # Flashes that are shown before a score is in.


@pytest.mark.parametrize(
    ("rows", "columns", "pace"),
    [
        (7, 6, 0.078),
        (7, 8, 0.15),
        (6, 6, 0.1),
        (2, 3, 0.1),
        (2, 2, 0.078),
        (1, 2, 0.2),
        (3, 3, 1),
        (15, 15, 0.1),
    ],
)
@pytest.mark.parametrize("sharpness", [0.02, 1.0])
def test_keys_rest_neighbours_stay_apart_and_none_is_forgotten(rows, columns, pace, sharpness):
    rng, n_items = np.random.default_rng(0), rows * columns
    plan, shown = GroupPlan(n_items, columns, rng), []
    for k in range(120):
        if k % 40 == 0:
            belief = Belief(rng.dirichlet(np.full(n_items + 1, sharpness))[:-1], EVIDENCE)
        shown.append(plan.next(pace, belief))
        if k >= LATE:
            plan.scored(shown[k - LATE])
    for flash in shown:
        places = np.argwhere(flash.reshape(rows, columns))
        assert len(places) >= 1
        assert (np.abs(places[:, None] - places).max(axis=2) <= 1).sum() == len(places)
    for at in map(np.flatnonzero, np.transpose(shown)):
        assert np.diff(at).min() >= max(2, 0.3 / pace - 1e-6)
        assert np.diff([-1, *at, len(shown)]).max() <= 2 * (rows + columns) + 2  # Rounds can be as slow.


def test_a_pace_that_leaves_no_key_to_show_is_refused_with_one_that_does():
    plan, belief = GroupPlan(2, None, np.random.default_rng(0)), Belief(np.full(2, 0.25))
    with pytest.raises(CalibrationError, match=r"at least 0\.15 s"):
        plan.next(0.1, belief)
    assert sum(plan.next(0.15, belief) for _ in range(4)).tolist() == [2, 2]


def test_without_evidence_all_are_shown_alike_and_told_apart():
    plan = GroupPlan(42, 6, np.random.default_rng(0))
    shown = np.array([plan.next(0.15, Belief(np.full(42, 0.5 / 42))) for _ in range(60)])
    assert np.ptp(shown.sum(axis=0)) <= 4
    assert (shown[:, :, None] != shown[:, None]).sum(axis=0)[np.triu_indices(42, 1)].min() >= 8


def select(truth, prior, rng, planned=True, disturb=lambda score: score, most=120):
    """Return the item that reaches 0.95, or None, and the flashes that it took. Scores come late."""
    noise = np.convolve(rng.normal(size=most + LATE + 2), TAPS, "valid") / np.linalg.norm(TAPS)
    plan, accumulator, lines = GroupPlan(36, 6, rng), Accumulator(prior), speller_flashes(11, rng)
    shown, targets, posterior = [], np.zeros(most + LATE + 4), accumulator.posterior()
    for k in range(most + LATE):
        shown.append(plan.next(STEP, Belief(posterior, EVIDENCE)) if planned else lines[k])
        targets[k + 2] = truth is not None and shown[k][truth]
        if (old := k - LATE) >= 0:
            score = noise[old] + 1.8 * targets[old : old + 5] @ correlations(TAPS)
            accumulator.add(old * STEP, disturb(score), shown[old], EVIDENCE)
            plan.scored(shown[old])
            if (posterior := accumulator.posterior()).max() >= 0.95:
                return posterior.argmax(), old + 1
    return None, most


def test_a_plan_decides_sooner_than_rows_and_columns_and_as_truly():
    rng, flashes, wrong = np.random.default_rng(1), {True: 0, False: 0}, 0
    for _ in range(60):
        prior = rng.dirichlet(np.full(36, 0.3))
        truth = rng.choice(36, p=prior)
        for planned in flashes:
            item, took = select(truth, prior, rng, planned)
            flashes[planned] += took
            wrong += planned and item != truth
    assert wrong <= 3
    assert flashes[True] < 0.75 * flashes[False]


@pytest.mark.parametrize(
    "disturb", [lambda score: score, lambda score: 1.5 * score + 1], ids=["same", "changed"]
)
def test_chasing_the_likeliest_key_does_not_make_attention_out_of_noise(disturb):
    rng = np.random.default_rng(2)
    found = [select(None, rng.dirichlet(np.full(36, 0.3)), rng, True, disturb, 50)[0] for _ in range(40)]
    assert sum(item is not None for item in found) <= 4
