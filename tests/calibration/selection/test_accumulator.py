import numpy as np
import pytest
from scipy.stats import multivariate_normal

from calibration.selection import Accumulator, Evidence, fit_evidence
from calibration.selection import accumulator as module
from calibration.selection.transfer_rate import bits_per_selection
from tests.calibration.selection.helpers import STEP, scores_for, speller_flashes


@pytest.fixture
def no_margins(monkeypatch):
    monkeypatch.setattr(module, "_SALIENCE", 0.0)
    monkeypatch.setattr(module, "_LEAST_NOISE", 1.0)
    monkeypatch.setattr(module, "_SCALE_FLASHES", 1e12)


def posterior_of(prior, times, scores, shown, evidence):
    accumulator = Accumulator(prior)
    for flash in zip(times, scores, shown, strict=True):
        accumulator.add(*flash, evidence)
    return accumulator.posterior()


def dense_posterior(prior, z, shown, effects, R, offset_variance):
    sizes = shown * np.r_[0.25, 0.5, 0.75, np.ones(len(z) - 3)][:, None]
    density = multivariate_normal(cov=R + offset_variance).pdf
    likelihoods = np.array([np.mean([density(z - a * R @ y) for a in effects]) for y in sizes.T])
    joint = (1 - module.NOTHING) * prior * likelihoods
    return joint / (joint.sum() + module.NOTHING * density(z))


@pytest.mark.usefixtures("no_margins")
def test_is_bayes_rule_for_separate_epochs_with_an_unknown_offset():
    rng = np.random.default_rng(0)
    shown, prior = rng.random((30, 5)) < 0.3, rng.dirichlet(np.ones(5))
    z, evidence = np.clip(rng.normal(size=30) + shown[:, 2], -2.5, 2.5), Evidence(2.0, 3.0, 1.0, 0.3)
    expected = dense_posterior(prior, z, shown, evidence.effects, np.eye(30), 1 / module._OFFSET_FLASHES)
    assert posterior_of(prior, np.arange(30.0), 2 + 3 * z, shown, evidence) == pytest.approx(expected)


@pytest.mark.usefixtures("no_margins")
def test_is_bayes_rule_for_overlapping_epochs_at_uneven_times(monkeypatch):
    monkeypatch.setattr(module, "_OFFSET_FLASHES", 1e12)
    rng = np.random.default_rng(1)
    shown, prior, times = rng.random((30, 5)) < 0.3, np.full(5, 0.2), rng.uniform(0.05, 0.2, 30).cumsum()
    z = np.clip(rng.normal(size=30) + shown[:, 2], -2.5, 2.5)
    evidence = Evidence(0.0, 1.0, 1.0, 0.3, (0.0, 0.4), (1.0, 0.0), fatigue=0.6)
    R = np.maximum(0, 1 - np.abs(times[:, None] - times) / 0.4)
    sizes = shown.astype(float)
    for item, at in enumerate(map(np.flatnonzero, shown.T)):
        sizes[at[1:], item] -= 0.6 * np.exp(-np.diff(times[at]) / 0.15)
    expected = dense_posterior(prior, z, sizes, evidence.effects, R, 0.0)
    assert posterior_of(prior, times, z, shown, evidence) == pytest.approx(expected)


def calibrated(effect, taps, rng):
    y = np.concatenate([speller_flashes(10, rng)[:, rng.integers(36)] for _ in range(6)]).astype(int)
    return fit_evidence(scores_for(y, effect, taps, rng), y, np.arange(len(y)) * STEP)


def decisions(evidence, effect, taps, rng, disturb=lambda scores: scores, n=100):
    """Return whether each selection that reached 0.95, looking after every third flash, was right."""
    right = []
    for _ in range(n):
        shown, truth, accumulator = (
            speller_flashes(10, rng),
            rng.integers(36),
            Accumulator(np.full(36, 1 / 36)),
        )
        for k, score in enumerate(disturb(scores_for(shown[:, truth], effect, taps, rng)).tolist()):
            accumulator.add(k * STEP, score, shown[k], evidence)
            if k % 3 == 2 and (posterior := accumulator.posterior()).max() >= 0.95:
                right.append(posterior.argmax() == truth)
                break
    return right


@pytest.mark.parametrize("taps", [(1.0,), (1.0, 0.8, 0.4), (1.0, 0.1, -0.3)])
def test_the_confidence_is_true_and_inattention_stays_undecided(taps):
    rng = np.random.default_rng(2)
    evidence = calibrated(1.8, taps, rng)
    right = decisions(evidence, 1.8, taps, rng)
    assert len(right) >= 90
    assert np.mean(right) >= 0.95
    assert len(decisions(evidence, 0.0, taps, rng)) <= 10


@pytest.mark.parametrize(
    "disturb",
    [
        lambda scores: scores + 1.5,
        lambda scores: scores * 2,
        lambda scores: np.where(np.arange(len(scores)) % 23 == 7, 1e4, scores),
    ],
    ids=["offset", "noisier", "artefacts"],
)
def test_a_changed_signal_does_not_pass_for_attention(disturb):
    rng = np.random.default_rng(3)
    assert len(decisions(calibrated(1.5, (1.0,), rng), 0.0, (1.0,), rng, disturb)) <= 10


def test_a_swap_to_a_model_with_other_units_changes_nothing():
    rng = np.random.default_rng(4)
    shown, z, prior = speller_flashes(3, rng), rng.normal(size=36), np.full(36, 1 / 36)
    models, swapped = (Evidence(0.0, 1.0, 1.5, 0.4), Evidence(-40.0, 7.0, 1.5, 0.4)), Accumulator(prior)
    for k in range(36):
        swapped.add(k, models[k % 2].mean + models[k % 2].scale * z[k], shown[k], models[k % 2])
    assert swapped.posterior() == pytest.approx(posterior_of(prior, range(36), z, shown, models[0]))


@pytest.mark.parametrize(("accuracy", "n_items"), [(1.0, 36), (0.9, 2), (0.8, 4), (0.25, 4)])
def test_bits_are_the_mutual_information_of_even_errors(accuracy, n_items):
    row = np.r_[accuracy, np.full(n_items - 1, (1 - accuracy) / (n_items - 1))]
    expected = sum(p * np.log2(p * n_items) for p in row if p)
    assert bits_per_selection(accuracy, n_items) == pytest.approx(expected)


def test_no_bits_below_chance():
    assert bits_per_selection(0.0, 4) == 0
