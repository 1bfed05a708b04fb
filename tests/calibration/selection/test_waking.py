import numpy as np
import pytest

from calibration.errors import CalibrationError
from calibration.selection import Evidence, waking
from calibration.selection.plan import Belief
from calibration.selection.waking import RestPlan, Waking

EVIDENCE, PACE, N_ITEMS = Evidence(0.0, 1.0, 1.8, 0.45), 0.35, 12
NO_BELIEF = Belief(np.zeros(N_ITEMS))


def wakings(scores, looks_at=lambda watch: None, seed=0):
    """Return the seconds at which these background scores wake the keyboard, which rests again at once."""
    plan, watch, found = RestPlan(N_ITEMS, np.random.default_rng(seed)), Waking(N_ITEMS), []
    for k, score in enumerate(scores.tolist()):
        shown, item = plan.next(PACE, NO_BELIEF), looks_at(watch)
        assert watch.takes(shown)
        if watch.add(k * PACE, score + 1.8 * (item is not None and shown[item]), shown, EVIDENCE):
            watch, found = Waking(N_ITEMS), [*found, k * PACE]
    return found


def test_both_corners_in_turn_wake_it_and_staring_at_one_does_not():
    noise = np.random.default_rng(0).normal(size=3000)
    assert np.median(np.diff(wakings(noise, lambda watch: watch.item))) < 30
    for item in (0, N_ITEMS // 2, N_ITEMS - 1):
        assert not wakings(noise, lambda _, item=item: item)


@pytest.mark.parametrize(
    "background",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: 2 + 3 * rng.standard_t(2, n),
        lambda rng, n: 4.0 * (np.arange(n) % 3 == 0),
    ],
    ids=["as calibrated", "shifted and wild", "in step with the rounds"],
)
def test_chance_keeps_to_its_bound_whatever_the_eeg_does(background, monkeypatch):
    """The thresholds are lowered, so that there is something to count."""
    monkeypatch.setattr(waking, "_FIRST_STEP", 12.0)
    monkeypatch.setattr(waking, "_SECOND_STEP", 4.0)
    assert 0 < len(wakings(background(np.random.default_rng(1), 12_000))) < 12_000 * PACE / (12 * 4)


def test_flashes_without_scores_wake_nothing_and_a_quick_pace_is_refused():
    plan, watch = RestPlan(N_ITEMS, np.random.default_rng(0)), Waking(N_ITEMS)
    assert not any(watch.add(k, None, plan.next(PACE, NO_BELIEF), EVIDENCE) for k in range(1500))
    assert watch.item == 0
    with pytest.raises(CalibrationError, match="three flashes a second"):
        plan.next(0.3, NO_BELIEF)
