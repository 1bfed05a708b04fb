import contextlib
from collections import Counter

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from bci_online.core.errors import RefusalError
from bci_online.pipeline.epochs import cut_recordings
from bci_online.sources.files import load_recording
from tests.sources.helpers import bci2000, lab_recording, settings, texts, times

STATES = np.repeat([[0, 0, 1], [1, 1, 2], [0, 0, 2], [3, 0, 2], [5, 0, 2], [0, 0, 3]], 4, axis=0)
GRID = ["App intlist NumMatrixRows= 1 2 6 // rows", "App intlist NumMatrixColumns= 1 3 6 // columns"]
COUNTS = np.arange(48).reshape(24, 2)


def save_fif(path):
    info = mne.create_info(["Fz", "Cz", "Pz", "STI 014"], 100.0, ["eeg"] * 3 + ["stim"])
    values = np.zeros((4, 300))
    values[:3], values[3, 100:105], values[3, 200] = [[1e-6], [2e-6], [3e-6]], 7, 9
    raw = mne.io.RawArray(values, info, first_samp=1000, verbose="error")
    raw.set_montage("easycap-M1").set_annotations(mne.Annotations([0.5, 2.0], 0, ["target/3", "9"]))
    raw.info["bads"] = ["Pz"]
    raw.save(path, verbose="error")
    return path


def test_fif_with_annotations_triggers_positions_and_a_late_first_sample(tmp_path):
    recording = load_recording(save_fif(tmp_path / "a.fif"))
    assert (texts(recording), times(recording).tolist()) == (["target/3", "7", "9"], [0.5, 1.0, 2.0])
    np.testing.assert_allclose(recording.samples[100], [1, 2, 3, 7], rtol=1e-6)
    assert recording.layout.eeg_labels == ("Fz", "Cz")
    assert recording.positions["Fz"][1] > recording.positions["Cz"][1] > recording.positions["Pz"][1]
    assert len(recording.warnings) == 1


def test_given_units_and_rate_correct_an_mne_file(tmp_path):
    recording = load_recording(save_fif(tmp_path / "a.fif"), settings(eeg={"units": "mV", "rate": 200}))
    np.testing.assert_allclose(recording.samples[0, 0] * recording.layout.microvolts[0], 1e-3, rtol=1e-6)
    assert times(recording).tolist() == [0.25, 0.5, 1.0]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ("onset\tduration\ttrial_type\tvalue\n1.5\t0\ttarget\t2\n0.25\t0\tn/a\t1\n", ["1", "target"]),
        ("Events\nOnset;Trial Type\n\n0,25;a\nn/a;b\n1,5;c\n", ["a", "c"]),
        ("onset\ttrial_type\tvalue\n0.25\tflash\t1\n1.5\tflash\t2\n", ["flash/1", "flash/2"]),
    ],
)
def test_bids_events_replace_the_files_own(tmp_path, events, expected):
    (tmp_path / "sub-1_task-p3_events.tsv").write_text(events, "utf-8-sig")
    recording = load_recording(save_fif(tmp_path / "sub-1_task-p3_eeg.fif"))
    assert (texts(recording), times(recording).tolist()) == (expected, [0.25, 1.5])


def test_bci2000_values_and_codes_with_the_columns_first(tmp_path):
    scaling = ["S floatlist SourceChOffset= 2 0 1 // a", "S floatlist SourceChGain= 2 0.5muV 0.002mV // b"]
    names = ["S list ChannelNames= 2 Cz Left%20ear // c"]
    (tmp_path / "a.dat").write_bytes(bci2000(COUNTS, STATES, GRID + scaling + names)[:-1])
    recording = load_recording(tmp_path / "a.dat")
    np.testing.assert_allclose(recording.samples, ((COUNTS - [0, 1]) * [0.5, 2])[:-1])
    assert texts(recording) == ["select", "target/4", "nontarget/1", "nontarget/3"]
    assert times(recording).tolist() == [0.02, 0.02, 0.06, 0.08]
    assert recording.layout.labels == ("Cz", "Left ear")
    assert "cut short" in recording.warnings[0]


def test_bci2000_free_spelling_is_unlabelled(tmp_path):
    (tmp_path / "a.dat").write_bytes(bci2000(COUNTS, STATES * [1, 0, 0]))
    assert texts(load_recording(tmp_path / "a.dat")) == ["flash/1", "flash/3", "flash/5"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xdf", None, "Cannot read"),
        ("a.edf", b"", "is empty"),
        ("a.xdf", b"hello", "not an XDF file"),
        ("a.docx", b"hello", "not a kind of recording"),
        ("a.fif", b"hello", "Cannot read"),
        ("a.dat", b"BCI2000V= 1.1", "header .* is damaged"),
    ],
)
def test_what_is_no_recording_is_refused_in_a_line(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(RefusalError, match=message) as refusal:
        load_recording(tmp_path / name)
    assert "\n" not in str(refusal.value)


def whole_files():
    xdf, _ = lab_recording(1)
    for second in range(3):
        xdf.offset(1, 500 + second, 0.1)
    table = "%Sample Rate = 250\ntime,Cz,Marker\n" + "".join(f"{n / 250},{n}.5,{n % 2}\n" for n in range(9))
    return {
        "a.xdf": b"".join(xdf.chunks),
        "a.dat": bci2000(COUNTS, STATES, GRID),
        "a.csv": table.encode(),
        "a_events.tsv": b"onset\ttrial_type\n0.01\ttarget\n0.02\tnontarget\n",
    }


WHOLE = whole_files()
JUNK = st.binary(max_size=9) | st.sampled_from([b"\xff" * 8, b'"', b"\n", b",", b"-", b"1e999", b"nan", b"0"])


@pytest.mark.parametrize("name", WHOLE)
@hypothesis_settings(max_examples=150)
@given(edits=st.lists(st.tuples(st.integers(0, 2000), st.sampled_from([0, 1, 8, None]), JUNK), max_size=4))
def test_any_damage_gives_a_recording_or_a_refusal(tmp_path_factory, name, edits):
    folder = tmp_path_factory.getbasetemp() / name
    folder.mkdir(exist_ok=True)
    content = bytearray(WHOLE[name])
    for place, n_removed, junk in edits:
        start = place % (len(content) + 1)
        content[start : start + (len(junk) if n_removed is None else n_removed)] = junk
    (folder / "a.csv").write_bytes(WHOLE["a.csv"])
    (folder / name).write_bytes(content)
    with contextlib.suppress(RefusalError):
        recording = load_recording(folder / name.replace("_events.tsv", ".csv"))
        assert recording.samples.shape == (len(recording.stamps), len(recording.layout.labels))
        assert recording.samples.dtype == np.float32
        assert recording.samples.flags.c_contiguous
        assert np.isfinite([*recording.stamps, *times(recording)]).all()


@pytest.mark.parametrize(
    ("name", "n_eeg", "rate", "counts"),
    [
        ("muse-p300.csv", 4, 256, {"1": 165, "2": 32}),
        ("muse-stamps-step-back.csv", 4, 256, {"1": 143, "2": 53}),
        ("unity-p300.xdf", 16, 256, {"Trial Started": 1, "ping": 0}),
        ("empty_streams.xdf", 1, 1, {}),
        ("openvibe-speller.gdf", 8, 256, {"33285": 100, "33286": 601}),
        ("bci2000-speller.dat", 10, 256, {"target/1": 15, "target/9": 16, "select": 2}),
        ("microvolts-as-volts_raw.fif", 8, 250, {"1": 150, "2": 1050}),
        ("test.vhdr", 26, 1000, {"Stimulus/S253": 2, "Stimulus/S255": 5}),
        ("annotations.edf", 136, 512, {"type A": 3, "type B": 1}),
        ("biosemi-status.bdf", 16, 256, {"254": 0, "255": 40}),
        ("eeglab_data.set", 30, 128, {"square": 80, "rt": 74}),
        ("openbci-gui.txt", 8, 250, {}),
    ],
)
def test_real_files(data, name, n_eeg, rate, counts):
    recording = load_recording(data / "formats" / name)
    found = Counter(texts(recording))
    assert (len(recording.layout.eeg), recording.layout.rate) == (n_eeg, rate)
    assert {text: found[text] for text in counts} == counts


@pytest.mark.parametrize(
    ("name", "markers", "n_epochs", "n_targets"),
    [
        ("muse-stamps-step-back.csv", {"target": 2, "nontarget": 1}, 196, 53),
        ("unity-p300.xdf", {}, 39, 6),
        ("openvibe-speller.gdf", {"dialect": "openvibe"}, 701, 100),
    ],
)
def test_real_files_lose_no_epoch(data, name, markers, n_epochs, n_targets):
    chosen = settings(markers=markers)
    epochs = cut_recordings([load_recording(data / "formats" / name, chosen)], chosen)
    assert (len(epochs.y), epochs.y.sum()) == (n_epochs, n_targets)
