import numpy as np
import pytest

from bci_online.core.results import Boundary
from bci_online.core.settings import SelectionSettings
from bci_online.engine.selector import Selector
from calibration.selection import Evidence
from tests.calibration.selection.helpers import result

EVIDENCE = Evidence(0.0, 1.0, 2.0, 0.5)


def flashes(codes, attended, rounds=8, labelled=False):
    def marker(code):
        return f"{('target' if code in attended else 'nontarget') if labelled else 'flash'}/{code}"

    return [result(marker(c), 2.0 * (c in attended), 0.5 * k) for k, c in enumerate(list(codes) * rounds)]


def run(outputs, **settings):
    selector = Selector(SelectionSettings(**settings))
    selections = [s for output in outputs for s in selector.add(output, EVIDENCE)] + selector.finish()
    return selections, selector.summary()


@pytest.mark.parametrize(
    ("settings", "codes", "attended", "item"),
    [
        ({"grid": "2x3"}, range(1, 6), {3, 4}, 3),
        ({"grid": "2x3"}, range(1, 6), {1, 5}, 4),
        ({"grid": "3X2"}, range(1, 6), {2, 4}, 4),
        ({"items": 4}, range(1, 5), {3}, 3),
        ({"items": 3, "groups": {7: [1, 2], 8: [2, 3], 9: [1, 3], 0: []}}, (7, 8, 9, 0), {8, 9}, 3),
        ({"items": 4}, ("1+2", "3+4", "1+3", "2+4"), {"3+4", "2+4"}, 4),
    ],
)
def test_finds_the_attended_item(settings, codes, attended, item):
    (selection,), _ = run(flashes(codes, attended, labelled=True), **settings)
    assert (selection.selection, selection.item, selection.decided, selection.truth) == (1, item, True, item)
    assert 0.95 <= selection.confidence <= 1


def test_one_selection_between_boundaries_and_none_without_flashes():
    outputs = [
        *flashes((1, 2, 3), {2}), *flashes((1, 2, 3), {3}, 50), Boundary(0, None), Boundary(0, None),
        *flashes((1, 2, 3), {1}, 1), Boundary(0, None), *flashes((1, 2, 3), (), 20),
    ]  # fmt: skip
    (first, second, third), summary = run(outputs, items=3)
    assert (first.selection, first.item, first.decided) == (1, 2, True)
    assert (second.selection, second.item, second.flashes, second.decided, second.time) == (2, 1, 3, False, 1)
    assert (third.selection, third.flashes, third.decided) == (3, 60, False)
    assert (summary.selections, summary.decided, summary.known, summary.accuracy) == (3, 1, 0, None)


def test_stops_at_the_first_flash_that_reaches_the_confidence():
    selector, seen = Selector(SelectionSettings(items=3, confidence=0.99)), []
    for output in flashes((1, 2, 3), {2}, 20):
        chosen = selector.add(output, EVIDENCE)
        seen.append(selector.posterior().max())
        if chosen:
            break
    assert max(seen[:-1]) < 0.99 <= seen[-1] == chosen[0].confidence
    assert chosen[0].flashes == len(seen)


def test_keeps_the_least_and_most_flashes():
    outputs = flashes((1, 2, 3), {2}, 20)
    assert [s[3:5] for s in run(outputs, items=3, min_flashes=40)[0]] == [(40, True)]
    assert [s[3:5] for s in run(outputs, items=3, min_flashes=100)[0]] == [(60, False)]
    assert [s[3:5] for s in run(outputs, items=3, max_flashes=2)[0]] == [(2, False)]


def test_a_prior_speeds_or_bars_an_item_but_does_not_decide_alone():
    outputs = flashes(range(1, 10), {2})
    (even,), (favoured,) = run(outputs, items=9)[0], run(outputs, items=9, prior=[1, 1e3] + [1] * 7)[0]
    assert favoured.flashes < even.flashes
    assert run(outputs, items=9, prior=[1e308, 0] + [1e308] * 7)[0][0].item != 2
    assert not run(flashes((1, 2), ()), items=2, prior=[1, 0])[0][0].decided


def test_labels_never_affect_a_choice():
    plain = flashes((1, 2, 3), {2})
    lies = [
        r._replace(stimulus=lie.stimulus)
        for r, lie in zip(plain, flashes((1, 2, 3), {3}, labelled=True), strict=True)
    ]
    (lied_to,), summary = run([Boundary(0, 3), *lies], items=3)
    assert lied_to[:5] == run(plain, items=3)[0][0][:5]
    assert (lied_to.truth, summary.accuracy) == (3, 0)


def test_results_without_a_score_or_a_code_carry_no_evidence():
    selector = Selector(SelectionSettings(grid="2x2"))
    before = selector.posterior()
    selector.add(result("flash/1", None, status="gap"), EVIDENCE)
    selector.add(result("flash/1", 3.0), None)
    for marker in ("flash", "flash/0", "flash/5", "flash/1+5"):
        selector.add(result(marker, 3.0), EVIDENCE)
    assert np.array_equal(selector.posterior(), before)
    assert selector.finish()[0][3:5] == (2, False)
    assert selector.summary()[-4:] == (6, 1, 1, 3)


def test_accuracy_and_transfer_rate():
    outputs = [o for told in (1, 1, 1, 2, 99) for o in (Boundary(0, told), *flashes((1, 2), {1}))]
    _, summary = run(outputs, items=2, min_flashes=12)
    assert (summary.known, summary.correct, summary.mean_flashes, summary.seconds) == (4, 3, 12, 6)
    assert summary.bits_per_minute == pytest.approx(10 * (1 - 0.811278), rel=1e-5)


def test_labels_after_the_choice_still_give_the_truth():
    (selection,), summary = run(flashes((1, 2, 3), {3}, labelled=True), items=3, max_flashes=1)
    assert (selection.truth, summary.known, summary.correct) == (None, 1, 0)


def test_a_long_selection_with_a_stuck_clock_stays_finite_and_undecided():
    rng, selector = np.random.default_rng(0), Selector(SelectionSettings(items=4))
    evidence = Evidence(0.0, 1.0, 2.0, 0.5, (0.0, 1.0), (1.0, -1.0))
    for k in range(3000):
        assert not selector.add(result(f"flash/{k % 4 + 1}", rng.normal()), evidence)
    assert np.isfinite(selector.posterior()).all()
