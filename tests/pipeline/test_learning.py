"""Learning from selections, after one cued letter of a simulated person."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bci_online.core.errors import RefusalError
from bci_online.core.settings import SessionSettings
from bci_online.engine.kernels import make_scorer
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.learning import Learning
from bci_online.pipeline.selection import select_recording
from bci_online.sources.simulator import SPELLER_ITEMS
from calibration.evaluation.metrics import auc
from calibration.selection import Accumulator, Evidence
from calibration.selection.finished import FinishedSelection, refit_evidence
from tests.calibration.selection.helpers import GRID, speller_flashes
from tests.helpers import model, recording

TEXT = "QUICKBROWNFX"
LEARN = SessionSettings(selection={"grid": "6x6", "learn": True})
FLAT = np.full(36, 1 / 36)


def person(letters, **options):
    return recording(seconds=16 * letters + 1, text=TEXT, rate=100, **options)


@cache
def epochs(attending=True):
    return cut_recordings([person(len(TEXT), attending=attending)], LEARN)


@cache
def one_letter(early=False):
    """Return a model of the last letter, which no test types."""
    return calibrate(
        epochs().take(np.arange(1320, 1440)), SessionSettings(calibration={"early": early})
    ).model


def scored(fitted, X):
    score, cut = make_scorer(fitted.form), np.ascontiguousarray(X.transpose(0, 2, 1))
    return np.array([score(epoch[: fitted.form.n_times]) for epoch in cut])


def held_out_auc(fitted):
    """Return the AUC on letters from which no test learns."""
    return auc(epochs().y[840:1300], scored(fitted, epochs().X[840:1300]))


def trial(letter, fitted, attending=True):
    """Return the first 72 flashes of a letter."""
    part = epochs(attending).take(np.arange(120 * letter, 120 * letter + 72))
    shown, cut = GRID[[s.code - 1 for s in part.stimuli]], tuple(np.ascontiguousarray(x.T) for x in part.X)
    return FinishedSelection(letter, part.onsets, shown, cut, FLAT, scored(fitted, part.X), FLAT).judged(
        fitted.evidence
    )


@cache
def learned():
    return select_recording(person(6), one_letter(), LEARN)


def test_learning_makes_the_model_better_and_its_choices_are_right():
    run = learned()
    assert [SPELLER_ITEMS[s.item - 1] for s in run.selections] == list(TEXT[:6])
    assert held_out_auc(run.model) > held_out_auc(one_letter()) + 0.02
    assert run.model.info.provenance.adapted_epochs == sum(s.flashes for s in run.selections)


def test_neither_labels_nor_flashes_after_a_decision_are_used():
    recorded, kept = person(6), []
    ends = iter(selection.time for selection in learned().selections)
    for marker in recorded.markers:
        kind, _, code = marker.text.partition("/")
        if kind == "select":
            kept.append(marker._replace(text="select/36"))
            end = next(ends, 0)
        elif marker.time <= end:
            kept.append(marker._replace(text=f"{'target' if kind == 'nontarget' else 'nontarget'}/{code}"))
    assert len(kept) < len(recorded.markers)
    settings = LEARN.model_copy(update={"adaptation": LEARN.adaptation.model_copy(update={"enabled": True})})
    run = select_recording(replace(recorded, markers=kept), one_letter(), settings)
    assert [s[:6] for s in run.selections] == [s[:6] for s in learned().selections]
    assert run.model.id == learned().model.id


@pytest.mark.parametrize("attending", [False, True])
def test_someone_who_looks_away_does_not_wreck_the_model(attending):
    settings = SessionSettings(selection={"grid": "6x6", "learn": True, "attending": attending})
    run = select_recording(person(6, attending=False), one_letter(), settings)
    assert attending or not any(selection.decided for selection in run.selections)
    assert held_out_auc(run.model) > held_out_auc(one_letter()) - 0.02


def test_one_sure_but_wrong_letter_does_not_wreck_the_model():
    start = one_letter()
    idle = trial(0, start, attending=False)
    lucky = np.argsort(np.argsort(-idle.scores))  # The best scores go to the flashes of the first item.
    wrong = replace(idle, shown=idle.shown[np.argsort(~idle.shown[:, 0], kind="stable")][lucky])
    learning = Learning.starting(start).after([wrong.judged(start.evidence)])
    assert learning.finished[0].posterior[0] > 0.9
    assert held_out_auc(learning.model) > held_out_auc(start) - 0.03
    learning = learning.after([trial(letter, learning.model) for letter in (1, 2, 3)])
    assert held_out_auc(learning.model) > held_out_auc(start)


def test_an_earlier_selection_is_judged_again():
    start = one_letter()
    misjudged = replace(trial(0, start), log_ratios=10.0 * (np.arange(36) == 35))
    learning = Learning.starting(start).after([misjudged, trial(1, start), trial(2, start)])
    assert SPELLER_ITEMS[learning.log_ratios()[0].argmax()] == TEXT[0]


def test_old_selections_are_learned_for_good(monkeypatch):
    monkeypatch.setattr("bci_online.pipeline.learning._OPEN_SELECTIONS", 3)
    start = one_letter()
    learning = Learning.starting(start).after([trial(letter, start) for letter in range(6)])
    assert list(learning.log_ratios()) == [3, 4, 5]
    assert held_out_auc(learning.base) > held_out_auc(start)
    assert learning.model.info.provenance.parent == start.id


def test_an_early_model_learns_on_its_short_window():
    start = one_letter(early=True)
    run = select_recording(person(3), start, LEARN)
    assert run.model.form.n_times == start.form.n_times < one_letter().form.n_times
    assert held_out_auc(run.model) > held_out_auc(start)


def test_a_detector_that_cannot_learn_is_refused():
    with pytest.raises(RefusalError, match="Calibrate with robust-lmm"):
        select_recording(recording(), model("wavelet-lmm"), LEARN)


@pytest.mark.parametrize("effect", [0.0, 0.6, 1.5])
def test_the_effect_is_not_inflated_by_choosing_the_best_item_and_stopping_early(effect):
    rng, believed, trials = np.random.default_rng(0), Evidence(0.0, 1.0, 1.0, 0.4), []
    for number in range(25):
        shown, accumulator = speller_flashes(10, rng), Accumulator(FLAT)
        scores = rng.normal(size=120) + effect * shown[:, rng.integers(36)]
        for n in range(1, 121):
            accumulator.add(n, scores[n - 1], shown[n - 1], believed)
            if accumulator.posterior().max() > 0.95:
                break
        times = np.arange(n, dtype=float)
        trials.append(
            FinishedSelection(number, times, shown[:n], (), FLAT, scores[:n], accumulator.log_ratios())
        )
    found = refit_evidence(believed, believed, trials)
    assert found.scale == pytest.approx(1, abs=0.06)
    assert effect - 0.2 < found.effect < (effect + 0.15 if effect else 0.8)


def test_what_is_learned_from_a_recording_is_its_participants():
    hers = model().child(model().form, model().statistics, 0, participant="Ann", note="her cap")
    settings = SessionSettings(selection={"grid": "6x6", "learn": True})
    for name, expected in (("Bob", ("Bob", None)), ("ANN", ("Ann", "her cap")), (None, ("Ann", "her cap"))):
        info = select_recording(replace(recording(seconds=18), participant=name), hers, settings).model.info
        assert (info.participant, info.note, info.provenance.parent) == (*expected, hers.id)
