"""Time that is not continuous, and what the user excluded."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from bci_online.cli.inspect import inspect
from bci_online.core.errors import RefusalError
from bci_online.pipeline.epochs import cut_recordings
from bci_online.sources.files import load_recording
from bci_online.sources.files.mne_formats import from_raw
from bci_online.sources.lsl.playback import for_sending
from tests.sources.helpers import Xdf, brainvision, cut, edf, noise, settings, statuses, texts, times

RATE = 100
FIRST, SECOND = noise(1000).round(), noise(1000, seed=1).round() + 5000  # A filter that went on would ring.
BOTH = np.r_[FIRST, SECOND]
ROWS = [500, 950, 1010, 1900]  # The second epoch reaches across the join.


def raw_of(values, onsets, labels="target", first_samp=0):
    info = mne.create_info(["Fz", "Cz", "Pz"], RATE, "eeg")
    raw = mne.io.RawArray(values.T * 1e-6, info, first_samp, verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, 0, labels))


def saved(raw, path):
    raw.save(path, fmt="double", verbose="error")
    return path


def paused(path, pause=3.0):
    starts = np.arange(20) + pause * (np.arange(20) >= 10)
    events = [(row / RATE + pause * (row >= 1000), 0, b"target") for row in ROWS]
    return edf(path, dict(zip(["Fz", "Cz", "Pz"], BOTH.T, strict=True)), RATE, starts, events)


def concatenated(folder):
    raw = mne.concatenate_raws([raw_of(FIRST, [5, 9.5], first_samp=700), raw_of(SECOND, [0.1, 9])])
    return saved(raw, folder / "a_raw.fif")


def segmented(folder):
    markers = [("New Segment", "", 0, 1), ("New Segment", "", 1000, 1)]
    return brainvision(folder / "a.vhdr", BOTH, RATE, markers + [("Stimulus", "target", r, 1) for r in ROWS])


def eeglab(folder):
    events = [("target", row + 1.0, 0.0) for row in ROWS] + [("boundary", 1000.5, 400.0)]
    fields = {
        "data": BOTH.T,
        "nbchan": 3,
        "pnts": 2000,
        "trials": 1,
        "srate": RATE,
        "xmin": 0.0,
        "xmax": 19.99,
    }
    fields["event"] = np.array(events, [("type", object), ("latency", float), ("duration", float)])
    fields["chanlocs"] = np.array([("Fz",), ("Cz",), ("Pz",)], [("labels", object)])
    savemat(folder / "a.set", {"EEG": fields})
    return folder / "a.set"


def resumed(folder):
    status = 2**16 * (np.arange(2000) % 1000 < 100)
    signals = dict(zip(["Fz", "Cz", "Pz", "Status"], [*BOTH.T, status], strict=True))
    return edf(folder / "a.bdf", signals, RATE, None, [(row / RATE, 0, b"target") for row in ROWS])


def with_bids_boundary(folder):
    rows = "".join(f"{row / RATE}\t0\ttarget\n" for row in ROWS) + "10\tn/a\tboundary\n"
    (folder / "a_events.tsv").write_text("onset\tduration\ttrial_type\n" + rows)
    return saved(raw_of(BOTH, []), folder / "a_raw.fif")


def restarted(folder):
    xdf = Xdf()
    for start, values in ((30, SECOND), (10, FIRST)):
        xdf.samples(xdf.stream("Amp", "EEG", 3, RATE, "float32"), start + np.arange(1000) / RATE, values)
    xdf.samples(xdf.stream("Game", "Markers"), [15, 19.5, 30.1, 39], [b"target"] * 4)
    return xdf.save(folder / "a.xdf")


JOINED = {
    "EDF+D": lambda folder: paused(folder / "a.edf"),
    "BDF+D, briefly": lambda folder: paused(folder / "a.bdf", 0.25),
    "MNE": concatenated,
    "BrainVision": segmented,
    "EEGLAB": eeglab,
    "BioSemi": resumed,
    "BIDS": with_bids_boundary,
    "XDF": restarted,
}


def assert_is_two_recordings(recording):
    results = cut(recording)
    assert [result.status for result in results] == ["ok", "gap", "ok", "ok"]
    for result, alone in zip(results[2:], cut(from_raw(raw_of(SECOND, [0.1, 9]))), strict=True):
        np.testing.assert_allclose(result.epoch, alone.epoch, atol=0.01)


@pytest.mark.parametrize("name", JOINED)
def test_what_follows_a_join_is_as_if_recorded_alone(tmp_path, name):
    recording = load_recording(JOINED[name](tmp_path))
    assert_is_two_recordings(recording)
    assert not [warning for warning in recording.warnings if "Omitted" in warning]


def test_a_replay_has_the_joins_too(tmp_path):
    assert_is_two_recordings(for_sending(load_recording(concatenated(tmp_path))))


def test_a_raw_from_a_paused_file_is_mended_and_left_unchanged(tmp_path):
    raw = mne.io.read_raw_edf(paused(tmp_path / "a.edf"), verbose="error")
    assert_is_two_recordings(from_raw(raw))
    assert len(raw.annotations) == 3  # MNE itself lost the last.
    raw.annotations.append(18.9, 0.5, "BAD_blink")  # The user sees MNE's time, which has no pause.
    assert statuses(from_raw(raw)) == ["ok", "gap", "ok", "excluded"]


def test_samples_that_were_never_recorded_are_a_gap():
    raw = raw_of(np.r_[FIRST, np.zeros((300, 3)), SECOND], [5, 11, 13.1, 22])
    raw.annotations.append(10, 3, "BAD_ACQ_SKIP")
    assert_is_two_recordings(from_raw(raw))


@pytest.mark.parametrize("every", [1024, 256])
def test_the_measured_rate_survives_dropouts(tmp_path, capsys, every):
    rows = np.flatnonzero(np.arange(8192) % every < every - 60)
    table = np.c_[1.5e9 + rows / 256, noise(8192)[rows], rows % 128 == 100]
    np.savetxt(tmp_path / "a.csv", table, "%.3f", ",", header="timestamps,TP9,AF7,AF8,Marker", comments="")
    recording = load_recording(tmp_path / "a.csv")
    assert recording.layout.rate == 256
    assert set(statuses(recording, markers={"target": 1})) - {"no_data", "ok"} == {"gap"}
    inspect(tmp_path / "a.csv")
    assert f"Gaps:     {8192 // every - 1};" in capsys.readouterr().out


def test_bad_spans_leave_out_the_epochs_that_mne_leaves_out(tmp_path):
    onsets = np.arange(0.5, 19, 0.31).round(2)
    raw = raw_of(noise(2000), onsets, ["target", "nontarget"] * 30, first_samp=300)
    raw.annotations.append(np.array([3.005, 8.505, 12.005]) + 3, [2, 0, 1], ["BAD_blink", "bad", "good"])
    events, _ = mne.events_from_annotations(raw, {"target": 1, "nontarget": 2}, verbose="error")
    kept = mne.Epochs(raw, events, tmin=0, tmax=0.79, baseline=None, preload=True, verbose="error").selection
    recording = load_recording(saved(raw, tmp_path / "a_raw.fif"))
    assert np.flatnonzero(np.array(statuses(recording)) == "ok").tolist() == kept.tolist()
    n_lost = 60 - len(kept)
    assert f"{n_lost} of 60 epochs ({n_lost} excluded)" in cut_recordings([recording], settings()).warnings[0]
    assert statuses(for_sending(recording)).count("ok") <= len(kept)


def test_bad_intervals_of_brainvision_and_bids(tmp_path):
    markers = [("Stimulus", "target", row, 1) for row in (100, 400, 700)] + [("Bad Interval", "", 300, 150)]
    path = brainvision(tmp_path / "a.vhdr", FIRST, RATE, markers)
    assert statuses(load_recording(path)) == ["ok", "excluded", "ok"]
    events = "onset\tduration\ttrial_type\n1\t0\ttarget\n4\t0\ttarget\n6\t1.5\tBAD_move\n7\t0\ttarget\n"
    (tmp_path / "a_events.tsv").write_text(events)
    assert statuses(load_recording(path)) == ["ok", "excluded", "excluded"]


def test_a_stimulus_may_be_called_bad():
    recording = from_raw(raw_of(FIRST, [1, 1.3, 1.6], ["good", "bad", "good"]))
    assert statuses(recording, markers={"target": "bad", "nontarget": "good"}) == ["ok"] * 3


@pytest.mark.parametrize("sidecar", ["sub-1/eeg/sub-1_task-p3_run-1_channels.tsv", "task-p3_channels.tsv"])
def test_a_bids_channels_file_whether_its_own_or_inherited(tmp_path, sidecar):
    (tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    (tmp_path / "task-rest_channels.tsv").write_text("name\ttype\nPz\tECG\n")
    (tmp_path / sidecar).write_text("name\ttype\tstatus\nFz\tEEG\tbad\nCz\tEOG\tgood\nPz\tEEG\tn/a\n")
    path = saved(raw_of(FIRST, [1]), tmp_path / "sub-1" / "eeg" / "sub-1_task-p3_run-1_eeg.fif")
    recording = load_recording(path)
    assert recording.layout.eeg_labels == ("Pz",)
    assert [warning.partition(":")[0] for warning in recording.warnings] == [
        "Left out 1 of 3 channels (Fz)",
        "Left out 1 of 3 channels (Cz)",
    ]
    named = load_recording(path, settings(eeg={"channels": ["Fz", "Pz"]}))
    assert (named.layout.eeg_labels, "marked as bad" in named.warnings[0]) == (("Fz", "Pz"), True)


def test_a_bids_trigger_under_any_name(tmp_path):
    (tmp_path / "a_channels.tsv").write_text("name\ttype\nCz\tEEG\nDIN\tTRIG\n")
    path = edf(tmp_path / "a.edf", {"Cz": FIRST[:, 0], "DIN": 7 * (np.arange(1000) == 250)}, RATE)
    recording = load_recording(path)
    assert (recording.layout.eeg_labels, texts(recording), times(recording).tolist()) == (
        ("Cz",),
        ["7"],
        [2.5],
    )


def test_channels_that_were_marked_or_retyped_in_mne_are_counted():
    raw = raw_of(FIRST, []).set_channel_types({"Fz": "eog"})
    raw.info["bads"] = ["Pz"]
    assert from_raw(raw).warnings == (
        "Left out 1 of 3 channels (Fz): it has the type eog.",
        "Left out 1 of 3 channels (Pz): it is marked as bad.",
    )


def test_codes_that_were_stored_inexactly():
    values = np.c_[FIRST[:, :2], 0.004 + 2 * (np.arange(1000) == 300)]
    assert texts(from_raw(raw_of(values, []).rename_channels({"Pz": "MarkerValueInt"}))) == ["2"]


def test_a_file_with_only_bad_channels_is_refused():
    raw = raw_of(FIRST, [])
    raw.info["bads"] = raw.ch_names
    with pytest.raises(RefusalError, match=r"no EEG left.*marked as bad"):
        from_raw(raw)
