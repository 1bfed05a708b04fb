from itertools import islice

import numpy as np
import pytest
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from bci_online.core.errors import RefusalError
from bci_online.sources.simulator import PARADIGMS, SPELLER_ITEMS, Headset, schedule, simulate_recording
from tests.sources.helpers import texts, times


def auc(recording):
    band = signal.butter(2, [0.5, 16], "bandpass", fs=256, output="sos")
    filtered = signal.sosfilt(band, recording.samples, axis=0)
    stimuli = [marker for marker in recording.markers if marker.text != "select"]
    X = [filtered[round(m.time * 256) :][:192].reshape(16, 12, -1).mean(axis=1).ravel() for m in stimuli]
    y = [marker.text.startswith("target") for marker in stimuli]
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto")
    return cross_val_score(lda, np.array(X), y, cv=4, scoring="roc_auc").mean()


@pytest.mark.parametrize("paradigm", PARADIGMS)
def test_targets_can_be_detected_but_not_perfectly(paradigm):
    assert 0.78 < auc(simulate_recording(paradigm, 300 if paradigm in ("errp", "oddball") else 100)) < 0.97


@pytest.mark.parametrize("absent", [{"amplitude": 0}, {"attending": False}])
def test_without_a_response_there_is_nothing_to_detect(absent):
    assert abs(auc(simulate_recording("speller", 150, **absent)) - 0.5) < 0.07


def test_the_background_is_believable():
    headset = Headset(22, seed=1)
    samples = dict(zip(headset.layout.labels, headset.read(256 * 120).T, strict=True))
    _, power = signal.welch(samples["Oz"], 256, nperseg=256)
    assert 2.5 < power[1:3].mean() / power[5:7].mean() < 6
    assert power[9:12].max() > 3 * power[7]
    assert power[50] > 3 * power[45]
    assert np.ptp(samples["Fp1"]) > 1.5 * np.ptp(samples["Cz"])
    assert (
        np.corrcoef(samples["Pz"], samples["P3"])[0, 1]
        > np.corrcoef(samples["Pz"], samples["F8"])[0, 1] + 0.2
    )


@pytest.mark.parametrize(("n_channels", "rate"), [(1, 100), (64, 512), (256, 2048)])
def test_samples_depend_on_the_seed_and_not_on_how_they_are_read(n_channels, rate):
    whole, pieces, other = (Headset(n_channels, rate, seed) for seed in (0, 0, 1))
    for headset in (whole, pieces):
        headset.stimulate(0.1, "target")
    expected = whole.read(rate)
    np.testing.assert_allclose(
        np.concatenate([pieces.read(n) for n in (1, 0, 32, rate - 33)]), expected, atol=1e-4
    )
    assert not np.allclose(other.read(rate), expected)
    assert len(set(whole.layout.labels)) == expected.shape[1] == n_channels


def test_a_stimulus_just_past_still_gets_its_p300():
    shown, quiet = Headset(1), Headset(1)
    for headset in (shown, quiet):
        headset.read(256)
    shown.stimulate(0.95, "target")
    assert 0.3 < 0.05 + (shown.read(256) - quiet.read(256)).argmax() / 256 < 0.45


def test_the_speller_spells_its_text_with_the_columns_first():
    events = list(islice(schedule("speller", text="h9", rounds=1), 26))
    for letter, run in zip("H9", (events[:13], events[13:]), strict=True):
        column, row = sorted(int(e.marker[7:]) for e in run if e.marker.startswith("target/"))
        assert (run[0].marker, SPELLER_ITEMS[(row - 7) * 6 + column - 1]) == ("select", letter)


def test_leaving_out_the_labels_changes_only_the_markers():
    labelled, blind = (simulate_recording("speller", 5, labelled=flag) for flag in (True, False))
    np.testing.assert_array_equal(labelled.samples, blind.samples)
    np.testing.assert_array_equal(times(labelled), times(blind))
    assert {text.partition("/")[0] for text in texts(blind)} == {"select", "flash"}


@pytest.mark.parametrize("wrong", [{"paradigm": "ssvep"}, {"text": "a b"}, {"n_channels": 273}, {"rate": 50}])
def test_refusals(wrong):
    with pytest.raises(RefusalError):
        simulate_recording(**wrong)
