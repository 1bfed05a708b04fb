"""The prior `lab`, and priors that hold a fit's own trials without fingerprints to show it."""

import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import bci_online
from bci_online.core.errors import RefusalError
from bci_online.core.provenance import prior_people
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.lab import Lab
from bci_online.storage.model_file import save_model
from calibration import RobustLMM
from tests.api.helpers import as_raw
from tests.helpers import recording


@cache
def epochs(seed, seconds=20, **options):
    return cut_recordings([recording(seed, seconds, **options)], SessionSettings())


def fit(given, name=None, priors=(), **calibration):
    return calibrate(given, SessionSettings(participant=name, calibration=calibration), priors).model


@cache
def person(seed, name):
    return fit(epochs(seed, amplitude=2), name)


def lab_of(folder, *models):
    """Store the models, the oldest first."""
    for number, model in enumerate(models):
        save_model(model, path := folder / f"{number}.model")
        os.utime(path, (number + 1, number + 1))
    return Lab(folder)


def changed(model, **info):
    return replace(model, info=model.info.model_copy(update=info), text="")


def test_a_lab_takes_each_person_once_and_says_whom_it_leaves_out(tmp_path):
    ann, newer = person(1, "Zo\xeb"), changed(person(2, "Bob"), participant="ZOE\u0308")
    newer = changed(newer, provenance=type(ann.info.provenance)())
    cy = fit(epochs(3, amplitude=2), "Cy", [ann])
    nameless = person(4, None)
    unsuitable = {
        "another detector": fit(epochs(5, amplitude=2), "Di", detector="shrinkage-lda"),
        "another task": changed(person(6, "Ed"), task="errors"),
        "another cap": changed(person(7, "Flo"), channels=tuple("abcdefgh")),
        "own trials": fit(epochs(0, amplitude=2), "Gus"),
    }
    (tmp_path / "notes.txt").write_text("no model")
    lab = lab_of(tmp_path, ann, newer, cy, changed(nameless, amplitude=1.0), nameless, *unsuitable.values())
    fitted = fit(epochs(0, amplitude=2), "New", [lab])
    assert set(fitted.info.provenance.priors) == {newer.id, cy.id, nameless.id}
    assert set(prior_people(fitted.info.provenance.people)) == {"ZOE\u0308", "Cy", nameless.id}
    assert fitted.statistics["own"].tolist() == [1, 0, 0, 0]  # Cy's own prior has not come along.
    for reason, model in unsuitable.items():
        assert any(reason in warning and model.id in warning for warning in fitted.info.warnings)


def test_a_folder_is_a_prior_in_python_and_gives_the_scores_of_its_people_by_hand(tmp_path):
    people = person(1, "Ann"), person(2, "Bob")
    lab_of(tmp_path, *people)
    raw = as_raw(recording(0, 20))
    by_folder = bci_online.calibrate(raw, prior=tmp_path)
    by_hand = bci_online.calibrate(raw, prior=sorted(tmp_path.iterdir()))
    assert by_folder.quality.auc == pytest.approx(by_hand.quality.auc)
    with pytest.raises(RefusalError, match="cannot have a lab"):
        bci_online.calibrate(raw, prior=tmp_path, detector="mixed-effects")
    (empty := tmp_path / "empty").mkdir()
    with pytest.warns(bci_online.BciWarning, match="Nobody in the lab"):
        bci_online.calibrate(raw, prior=empty)


def test_a_lab_helps_and_one_that_is_late_does_next_to_no_harm():
    def statistics(seed, delay):
        given = epochs(seed, 40)
        return RobustLMM(sfreq=given.rate).fit(np.roll(given.X, delay, axis=2), given.y).statistics()

    def auc(prior):
        own = epochs(0, 150)
        places = (np.arange(len(own.y)) // 60 == place for place in range(4))
        fits = ((RobustLMM(sfreq=own.rate).fit(own.X[a], own.y[a], prior=prior), ~a) for a in places)
        return np.mean([roc_auc_score(own.y[b], each.decision_function(own.X[b])) for each, b in fits])

    alone = auc(())
    assert auc([statistics(seed, 0) for seed in (1, 2, 3)]) > alone + 0.02
    assert auc([statistics(seed, 51) for seed in (1, 2, 3)]) > alone - 0.01


@pytest.mark.parametrize("kind", [{}, {"detector": "mixed-effects", "params": {"robust": True}}])
def test_a_model_of_format_1_is_known_by_the_noise_of_its_own_trials(kind):
    whole = epochs(0, 60)
    old = replace(fit(whole, **kind), reference={}, format_version=1)
    part = whole.take(np.arange(len(whole.y)) < 0.7 * len(whole.y))
    helped = fit(part, priors=[old], **kind)
    assert helped.info.quality == fit(part, **kind).info.quality
    assert any("same trials" in warning for warning in helped.info.warnings)
    other = fit(epochs(1, 40), priors=[old], **kind)
    assert (other.info.warnings, other.info.provenance.priors) == ((), (old.id,))
