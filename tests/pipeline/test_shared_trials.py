"""A trial counts once, so that no stated quality is inflated."""

import warnings
from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest

import bci_online
from bci_online import BciWarning
from bci_online.api.model import Model, stored_model
from bci_online.core.markers import Marker
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.sources.files import load_recording
from tests.api.helpers import as_raw, raw
from tests.helpers import recording


def weak():
    """The recording whose own model, as its prior, would raise its AUC from 0.69 to 0.91."""
    return as_raw(recording(2, 120, "oddball", amplitude=0.4))


def fit(given, **options):
    with warnings.catch_warnings(action="ignore", category=BciWarning):
        return bci_online.calibrate(given, **options)


@cache
def alone():
    return fit(weak())


def trials(model):
    return model.quality.targets + model.quality.nontargets


def says(model, text):
    return any(text in warning for warning in model.warnings)


def without_fingerprints(model):
    return Model(replace(stored_model(model), reference={}, format_version=1))


COPIES = {
    "same": lambda given: given,
    "another unit": lambda given: given.apply_function(lambda x: 1000 * x),
    "a crop": lambda given: given.crop(31.3, 77),
    "another rate": lambda given: given.resample(200),
    "filtered": lambda given: given.filter(1, 30, verbose="error"),
}


@pytest.mark.parametrize("kind", COPIES)
def test_a_copy_changes_nothing(kind):
    twice = fit([weak(), COPIES[kind](weak())])
    assert twice.quality == alone().quality
    assert says(twice, "count once")


def test_a_copy_in_another_format_changes_nothing(tmp_path):
    weak().export(tmp_path / "copy.set", verbose="error")
    assert fit([weak(), tmp_path / "copy.set"]).quality == alone().quality


def test_parts_that_overlap_give_each_trial_once():
    assert trials(fit([weak().crop(0, 80), weak().crop(40)])) == trials(alone())


def test_a_recording_that_repeats_itself_gives_each_trial_once():
    assert trials(fit(mne.concatenate_raws([weak(), weak()]))) == trials(alone())


@pytest.mark.parametrize("part", [(0, None), (30, 100)])
@pytest.mark.parametrize("kind", ["recording", "model", "model of format 1"])
def test_a_prior_with_the_same_trials_raises_no_auc(kind, part):
    priors = {"recording": weak(), "model": alone(), "model of format 1": without_fingerprints(alone())}
    given = weak().crop(*part)
    helped, plain = fit(given, prior=priors[kind]), fit(given)
    assert says(helped, "same")
    if kind == "recording" and part[0]:  # Its other trials are a true prior.
        assert plain.quality.auc != helped.quality.auc < plain.quality.auc_interval[1]
    else:
        assert helped.quality == plain.quality


def test_a_prior_is_known_under_other_settings_and_through_its_heirs():
    config = {"markers": {"offset": 0.05}, "calibration": {"window": [0, 0.6]}}
    assert says(fit(weak(), prior=alone(), channels=["Cz", "Pz"], config=config), "of the same trials")
    heir = fit(recording(3, 60, "oddball"), prior=alone())
    assert not says(heir, "same")
    assert fit(weak(), prior=heir).quality == alone().quality


def test_a_model_of_format_1_from_other_trials_is_still_a_prior():
    for seed in (1, 2, 3):
        helped = fit(raw(seed), prior=without_fingerprints(fit(raw(0))))
        assert helped.warnings == ()
        assert stored_model(helped).statistics["own"].tolist() == [1, 0]


def test_scoring_the_calibrations_own_trials_gives_a_warning():
    with pytest.warns(BciWarning, match=r"was fitted on (\d+) of these \1 trials"):
        alone().score(weak().crop(20, 70.1).crop(0, 50))
    with pytest.warns(BciWarning, match="seems to have been fitted on it"):
        without_fingerprints(alone()).score(weak())


@pytest.mark.parametrize("disturbance", ["none", "hum", "rhythm", "pulse", "flat", "strong response"])
def test_different_eeg_with_the_same_markers_is_never_taken_for_a_copy(disturbance):
    def disturbed(seed):
        strength = 30.0 if disturbance == "strong response" else 1.0
        recorded = recording(seed, 60, "oddball", n_channels=2, rate=128, amplitude=strength)
        t = recorded.stamps[:, None]
        added = {"hum": np.sin(2 * np.pi * 49.9 * t), "rhythm": np.sin(6 * np.pi * t), "pulse": t % 1 < 0.1}
        samples = (recorded.samples + 2000 * added.get(disturbance, 0)).astype(np.float32)
        if disturbance == "flat":
            samples[: 14 * 128] = 1.5
        steady = [Marker(2 + k / 2, "nontarget" if k % 5 else "target") for k in range(110)]
        return replace(recorded, samples=samples, markers=recorded.markers if strength > 1 else steady)

    epochs = cut_recordings([disturbed(seed) for seed in range(4)], SessionSettings())
    assert not [warning for warning in epochs.warnings if "count once" in warning]


def test_real_recordings_share_nothing_and_a_real_copy_in_another_format_everything(data):
    settings = SessionSettings()
    digits = [load_recording(path) for path in sorted(data.glob("corpus/digits/*/*.fif"))]
    assert not [warning for warning in cut_recordings(digits, settings).warnings if "count once" in warning]
    settings = SessionSettings(markers={"target": 2, "nontarget": 1})
    jittered = load_recording(data / "formats/muse-p300.csv")
    once = len(cut_recordings([jittered], settings).y)
    steady = replace(jittered, stamps=np.arange(len(jittered.stamps)) / 256)
    rows = np.searchsorted(jittered.stamps, [marker.time for marker in jittered.markers])
    markers = [marker._replace(time=row / 256) for marker, row in zip(jittered.markers, rows, strict=True)]
    assert len(cut_recordings([jittered, replace(steady, markers=markers)], settings).y) == once
