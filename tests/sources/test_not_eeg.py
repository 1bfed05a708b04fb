"""Columns that are not EEG, by name and by behaviour, and EEG that must not be mistaken for them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from bci_online.core.layout import Layout
from bci_online.core.settings import EegSettings
from bci_online.engine.quality import channel_quality, complaints
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.sources.channels import make_layout
from bci_online.sources.files import load_recording
from bci_online.sources.files.screening import screened
from tests.helpers import recording, results, write_xdf
from tests.sources.helpers import Xdf, edf, settings

QUIET = recording(seconds=60, paradigm="oddball", amplitude=0.0)  # EEG with no response.
RATE, N = QUIET.layout.rate, len(QUIET.stamps)
EEG = QUIET.samples[:, 0].astype(float)
ONSETS = np.array([round(marker.time * RATE) for marker in QUIET.markers])
IS_TARGET = np.array([marker.text == "target" for marker in QUIET.markers])
WHITE = np.random.default_rng(0).normal(size=N)


def pulses(heights, width=12, delays=0):
    starts = np.zeros(N)
    starts[ONSETS + delays] = heights
    return np.convolve(starts, np.ones(width))[:N]


def with_column(values, label="Ch9"):
    layout = QUIET.layout
    layout = Layout("Amp", RATE, (*layout.labels, label), (1.0,) * 9, tuple(range(9)))
    return replace(QUIET, layout=layout, samples=np.c_[QUIET.samples, values].astype(np.float32))


CODES = pulses(1 + IS_TARGET)
NOT_EEG = {
    "codes": CODES,
    "one-sample codes, of many values": pulses(np.arange(len(ONSETS)) % 60 + 100 * IS_TARGET, 1),
    "a held label": np.cumsum(pulses(np.diff(IS_TARGET.astype(int), prepend=0), 1)),
    "a few levels at random": (2 * WHITE).round().clip(-2, 2),
    "a counter": np.arange(N) % 128,
    "a clock": 5000 + np.arange(N) / 250,
    "a band power": np.repeat(WHITE, 25)[:N],
    "a photodiode": 300 * pulses(1, 25, 6) + 3 * WHITE,
    "weak pulses for targets": 4 * pulses(IS_TARGET, 20) + WHITE,
    "narrow pulses that jitter": 500 * pulses(1 + IS_TARGET, 2, np.arange(len(ONSETS)) % 6) + WHITE,
    "a button, pressed some time after each target": 300
    * pulses(IS_TARGET, 25, 60 + np.arange(len(ONSETS)) % 40)
    + 3 * WHITE,
    "codes that were filtered": sosfiltfilt(butter(2, [1, 20], "bandpass", fs=RATE, output="sos"), CODES),
}
STILL_EEG = {
    "coarse": (EEG / 2).round(),
    "drifting steeply": EEG + 8 * np.arange(N),
    "flat half the time": EEG * (np.arange(N) % 2000 < 1000),
    "each sample twice": np.repeat(EEG[::2], 2)[:N],
    "popping": EEG + 800 * np.cumsum(WHITE > 3),
    "humming": EEG + 500 * np.sin(2 * np.pi * 50 * np.arange(N) / RATE),
    "a huge response": EEG + np.convolve(pulses(IS_TARGET, 1), 100 * np.r_[np.zeros(50), np.hanning(60)])[:N],
}


@pytest.mark.parametrize("name", NOT_EEG)
def test_a_column_is_known_by_its_behaviour(name):
    found = screened(with_column(NOT_EEG[name]), settings())
    assert found.layout.eeg == tuple(range(8))
    assert "Left out 1 of 9 channels (Ch9)" in found.warnings[0]


@pytest.mark.parametrize("name", STILL_EEG)
def test_poor_eeg_is_still_eeg(name):
    made = with_column(STILL_EEG[name])
    assert screened(made, settings()).warnings == ()
    assert channel_quality(made.samples[900:1412], made.layout)[8].quality != "not_eeg"


@pytest.mark.parametrize("name", ["codes", "a counter", "a band power", "a photodiode"])
def test_a_live_stream_is_told_of_it(name):
    made = with_column(NOT_EEG[name])
    (complaint,) = complaints(made.layout, channel_quality(made.samples[1000:1512], made.layout), RATE, 0.0)
    assert complaint.startswith("Not EEG: Ch9,")


def labrecorder(made, folder):
    xdf = Xdf()
    xdf.samples(
        xdf.stream("Amp", "EEG", 9, RATE, "float32", labels=made.layout.labels), made.stamps, made.samples
    )
    sent = [marker.text.encode() for marker in made.markers]
    xdf.samples(xdf.stream("Game", "Markers"), [marker.time for marker in made.markers], sent)
    return xdf.save(folder / "a.xdf")


def european(made, folder):
    events = [(marker.time, 0, marker.text.encode()) for marker in made.markers]
    return edf(
        folder / "a.edf", dict(zip(made.layout.labels, made.samples.T, strict=True)), 256, None, events
    )


def session(made, folder):
    return write_xdf(made, folder / "a.xdf")


@pytest.mark.parametrize(
    ("write", "label"), [(labrecorder, "TRG"), (labrecorder, "A9"), (european, "Oz2"), (session, "Ch9")]
)
def test_eeg_with_no_response_stays_at_chance(tmp_path, write, label):
    chosen = settings(calibration={"detector": "shrinkage-lda"})
    loaded = load_recording(write(with_column(50 * CODES, label), tmp_path))
    info = calibrate(cut_recordings([loaded], chosen), chosen).model.info
    assert info.channels == QUIET.layout.labels
    assert "no better than chance" in info.warnings[-1]


@pytest.mark.parametrize("label", ["TRG", "Ch9"])
def test_an_earlier_model_that_uses_such_a_column_marks_its_scores(tmp_path, label):
    made, chosen = (
        with_column(50 * CODES, label),
        settings(calibration={"detector": "shrinkage-lda"}),
    )
    epochs = cut_recordings([replace(made, samples=made.samples + 0.01 * WHITE[:, None].astype("f"))], chosen)
    scored = results(load_recording(labrecorder(made, tmp_path)), calibrate(epochs, chosen).model)
    assert all(f"the model uses {label}" in result.warning for result in scored if result.status == "ok")
    assert scored[0].status == "ok"


def test_the_user_can_insist_and_is_warned():
    found = screened(with_column(CODES), settings(eeg={"channels": list(range(1, 10))}))
    assert (len(found.layout.eeg), "Kept 1 of 9" in found.warnings[0]) == (9, True)


def test_codes_under_an_odd_name_are_offered_as_the_markers(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.c_[QUIET.stamps, EEG, CODES], "%.4f", ",", header="time,Cz,port")
    assert 'trigger = "port"' in load_recording(tmp_path / "a.csv").warnings[-1]
    assert len(load_recording(tmp_path / "a.csv", settings(eeg={"trigger": "port"})).markers) == len(ONSETS)


@pytest.mark.parametrize(
    "label",
    ["TRG", "Event Id", "Alpha_TP9", "Cz theta", "POW.AF3.BetaL", "MOT.Q0", "PM.Stress.Raw", "HSI_AF7"],
)
def test_usual_names(label):
    assert make_layout("Amp", 250, 2, ["Cz", label], (), (), EegSettings()).eeg == (0,)


def test_no_real_eeg_is_left_out(data):
    for person in sorted([*data.glob("corpus/*/*/"), *data.glob("wider/*/*/")]):
        for path in sorted(person.glob("*.fif"))[:1]:
            assert load_recording(path).layout.distrusted == {}, path
