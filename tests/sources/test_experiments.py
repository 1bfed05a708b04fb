"""Ordinary experiments, each in its program's layout, give the right stimuli at the right times."""

from collections import Counter

import mne
import numpy as np
import pytest
from scipy.io import savemat

from bci_online.api.settings import configure
from bci_online.core.errors import RefusalError
from bci_online.pipeline.scoring import read_events
from bci_online.sources.files import load_recording
from tests.processes import run
from tests.sources.helpers import Xdf, bci2000, edf, noise, settings, texts

RATE, NAMES = 250, ["Fz", "Cz", "Pz", "P3", "P4", "PO7", "PO8", "Oz"]
EEG = noise(14 * RATE, 8)
ROWS = 250 + np.cumsum(np.random.default_rng(0).integers(100, 150, 22))
IS_TARGET = np.isin(np.arange(22), [2, 7, 9, 15, 20])
TIMES = np.arange(len(EEG)) / RATE


def by_class(target, nontarget):
    return [target if flag else nontarget for flag in IS_TARGET]


def pulses(codes, width=10):
    values = np.zeros(len(EEG))
    for row, code in zip(ROWS, np.broadcast_to(codes, len(ROWS)), strict=True):
        values[row : row + width] = code
    return values


CODES = pulses(by_class(2, 1))
FLASHES = np.arange(22) % 12 + 1


def fif(path, stim=(), annotations=()):
    stim = dict(stim)
    info = mne.create_info([*NAMES, *stim], RATE, ["eeg"] * 8 + ["stim"] * len(stim))
    raw = mne.io.RawArray(np.array([*EEG.T * 1e-6, *stim.values()]), info, verbose="error")
    for delay, names in annotations:
        raw.annotations.append(ROWS / RATE + delay, 0, names)
    raw.save(path, verbose="error")
    return path


def xdf(path, rows=(), labels=(), form="string", kind="Markers", trigger=None):
    file, values = Xdf(), EEG if trigger is None else np.c_[EEG, trigger]
    eeg = file.stream("Amp", "EEG", values.shape[1], RATE, "float32", labels=[*NAMES, "Trigger"])
    file.samples(eeg, 500 + TIMES, values)
    if len(rows):
        rows = [[cell.encode() for cell in row] for row in rows] if form == "string" else rows
        file.samples(file.stream("Task", kind, len(rows[0]), 0, form, labels=labels), 500 + ROWS / RATE, rows)
    return file.save(path)


def table(path, columns, header=""):
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header=header, comments="")
    return path


def bids(folder, header, cells, channel_type=None):
    lines = [f"{row / RATE}\tn/a\t{cell}" for row, cell in zip(ROWS, cells, strict=True)]
    (folder / "sub-01_task-a_events.tsv").write_text("\n".join([f"onset\tduration\t{header}", *lines]))
    if channel_type:
        rows = (f"{name}\t{channel_type}\tn/a" for name in NAMES)
        (folder / "sub-01_task-a_channels.tsv").write_text("\n".join(["name\ttype\tunits", *rows]))
    return fif(folder / "sub-01_task-a_eeg.fif")


def mat(folder, content):
    savemat(folder / "a.mat", content)
    return folder / "a.mat"


def states(folder, **more):
    signals = {f"EEG_{name}": values for name, values in zip(NAMES, EEG.T, strict=True)}
    signals |= {
        "StimulusBegin": pulses(1),
        "StimulusType": pulses(IS_TARGET),
        "StimulusCode": pulses(FLASHES),
    }
    return edf(folder / "a.edf", signals | {"SelectedRow": 0 * TIMES, "Mine": 0 * TIMES} | more, RATE)


def mentalab(folder):
    lines = (
        f"{1000 + row / RATE:.4f},{code}" for row, code in zip(ROWS, by_class("sw_11", "sw_10"), strict=True)
    )
    (folder / "a_Marker.csv").write_text("\n".join(["TimeStamp,Code", *lines]))
    return table(folder / "a_ExG.csv", [1000 + TIMES, EEG], ",".join(["TimeStamp", *NAMES]))


def late_column(folder, n_rows):
    header = ",".join(["timestamps", *NAMES])
    lines = (
        table(folder / "a.csv", [1.7e9 + TIMES, EEG, pulses(by_class(2, 1), 1)], header).read_text().split()
    )
    early = [line.rpartition(",")[0] for line in lines[1:n_rows]]
    (folder / "a.csv").write_text("\n".join([header, *early, *lines[n_rows:]]))
    return folder / "a.csv"


def unicorn(folder, header=""):
    motion, ones = noise(len(EEG), 6, seed=1) / 100, np.ones(len(EEG))
    rest = [300 + np.arange(len(EEG)), 93.3 * ones, ones, np.abs(noise(len(EEG), 1, seed=2)), CODES]
    return table(folder / "a.csv", [EEG, motion, *rest], header)


def brainflow(folder, n_others, marker_first=False):
    last = [1.7e9 + TIMES, pulses(by_class(2, 1), 1)][:: -1 if marker_first else 1]
    return table(folder / "a.csv", [np.arange(len(EEG)) % 256, EEG, noise(len(EEG), n_others, 1), *last])


BY_CODE = {"target": 2, "nontarget": 1}
WORDS = by_class("target", "nontarget")
JSON = by_class('{"group": [1, 7], "includes_target": true}', '{"group": [2, 7], "includes_target": false}')
OPENVIBE = by_class(b"OVTK_StimulationId_Target", b"OVTK_StimulationId_NonTarget")
UNICORN = (
    "".join(f"EEG {n}," for n in range(1, 9)) + "ACC X,ACC Y,ACC Z,GYR X,GYR Y,GYR Z,CNT,BAT,VALID,DT,TRIG"
)
CASES = {
    "annotations and a trigger": (
        lambda f: fif(f / "a_raw.fif", {"STI": CODES}, [(0, by_class("Target", "NonTarget"))]),
        BY_CODE,
    ),
    "onsets and ends": (
        lambda f: fif(
            f / "a_raw.fif",
            (),
            [(0.2 * n, [f"{w}/{end}" for w in WORDS]) for n, end in enumerate(["on", "off"])],
        ),
        {"target": "target/on", "nontarget": "nontarget/on"},
    ),
    "two triggers": (lambda f: fif(f / "a_raw.fif", {"Kind": CODES, "Flash": pulses(FLASHES)}), BY_CODE),
    "the class on the second trigger": (
        lambda f: fif(f / "a_raw.fif", {"Flash": pulses(FLASHES), "Kind": pulses(IS_TARGET)}),
        {"target": "Kind=1", "nontarget": "Kind=0"},
    ),
    "columns": (
        lambda f: xdf(
            f / "a.xdf", np.c_[0 * FLASHES, FLASHES, IS_TARGET], ["State", "Item", "IsTarget"], "float32"
        ),
        {"target": "IsTarget=1", "nontarget": "IsTarget=0"},
    ),
    "json": (
        lambda f: xdf(f / "a.xdf", [["flash_begins", cell] for cell in JSON], ["label", "data"]),
        {"target": "includes_target=true", "nontarget": "includes_target=false"},
    ),
    "numbered": (
        lambda f: xdf(
            f / "a.xdf", [[f"{word}_{n}"] for n, word in enumerate(by_class("target", "standard"))]
        ),
        {"target": "target_*", "nontarget": "standard_*"},
    ),
    "mne-lsl's player": (
        lambda f: xdf(
            f / "a.xdf",
            -1 * np.c_[~IS_TARGET, IS_TARGET],
            ["nontarget", "target"],
            "double64",
            "annotations",
        ),
        {},
    ),
    "analogue": (lambda f: xdf(f / "a.xdf", trigger=CODES + noise(len(EEG), 1)[:, 0] / 1000), BY_CODE),
    "g.tec": (
        lambda f: mat(f, {"y": EEG, "fs": RATE, "trig": pulses(by_class(1, -1), 1)}),
        {"target": 1, "nontarget": -1},
    ),
    "a struct, by channel": (
        lambda f: mat(
            f, {"data": {"X": np.c_[TIMES, EEG].T, "y": CODES, "channels": np.array(NAMES, object)}}
        ),
        BY_CODE,
    ),
    "states as channels": (states, {}),
    "markers in a second file": (mentalab, {"target": "sw_11", "nontarget": "sw_10"}),
    "a late marker column": (lambda f: late_column(f, 12), BY_CODE),
    "a very late marker column": (lambda f: late_column(f, 300), BY_CODE),
    "BIDS columns": (
        lambda f: bids(f, "event_type\ttask_role", by_class("tone\trare", "tone\tcommon")),
        {"target": "task_role=rare", "nontarget": "task_role=common"},
    ),
    "BIDS quotes": (lambda f: bids(f, "trial_type\tkey", [word + '\t"' for word in WORDS]), {}),
    "BIDS unknown": (lambda f: bids(f, "trial_type", WORDS, "unknown"), {}),
    "OpenViBE": (
        lambda f: edf(
            f / "a.edf",
            dict(zip(NAMES, EEG.T, strict=True)),
            RATE,
            None,
            list(zip(ROWS / RATE, 0 * ROWS, OPENVIBE, strict=True)),
        ),
        {"dialect": "openvibe"},
    ),
    "Unicorn Recorder": (unicorn, BY_CODE),
    "Unicorn Recorder's header": (lambda f: unicorn(f, UNICORN), BY_CODE),
    "Crown": (lambda f: brainflow(f, 1), BY_CODE),
    "PiEEG": (lambda f: brainflow(f, 0), BY_CODE),
    "BrainAlive": (lambda f: brainflow(f, 6, marker_first=True), BY_CODE),
}


def stimuli(recording, chosen):
    cues = (reading.cue for reading in read_events(recording, chosen).readings if reading.cue)
    return [cue for cue in cues if cue.stimulus.label is not None]


@pytest.mark.parametrize("name", CASES)
def test_the_right_stimuli_on_the_right_channels(tmp_path, name):
    write, rules = CASES[name]
    chosen = settings(markers=rules)
    recording = load_recording(write(tmp_path), chosen)
    found, layout = stimuli(recording, chosen), recording.layout
    assert [cue.stimulus.label for cue in found] == IS_TARGET.tolist()
    np.testing.assert_allclose(
        [cue.marker.time - recording.stamps[0] for cue in found], ROWS / RATE, atol=1e-3
    )
    np.testing.assert_allclose(recording.samples[:, layout.eeg], EEG, atol=0.501)
    assert layout.rate == RATE


@pytest.mark.parametrize(
    ("name", "rules", "counts"),
    [
        ("annotations-and-stim_raw.fif", BY_CODE, (23, 95)),
        ("on-off_raw.fif", CASES["onsets and ends"][1], (37, 140)),
        (
            "six-columns.xdf",
            {"target": "FlashingTargetMarker=1", "nontarget": "FlashingTargetMarker=0"},
            (23, 95),
        ),
        ("json.xdf", CASES["json"][1], (23, 95)),
        ("numbered.xdf", CASES["numbered"][1], (23, 95)),
        ("gtec.mat", CASES["g.tec"][1], (23, 95)),
        ("bci2000-states.edf", {}, (60, 300)),
        ("rec_ExG.csv", CASES["markers in a second file"][1], (23, 95)),
        ("analog.xdf", BY_CODE, (11, 26)),
        ("muse-late-marker-column.csv", BY_CODE, (8, 59)),
        ("bids-columns/sub-01_task-shift_eeg.fif", CASES["BIDS columns"][1], (13, 44)),
        ("bids-quote/sub-01_task-p3_eeg.fif", {}, (13, 44)),
        ("bids-unknown/sub-01_task-p3_eeg.fif", {}, (23, 95)),
        ("openvibe.edf", {"dialect": "openvibe"}, (13, 44)),
        ("UnicornRecorder_1.csv", BY_CODE, (11, 26)),
    ],
)
def test_the_shared_files(data, name, rules, counts):
    chosen = settings(markers=rules)
    recording = load_recording(data / "events" / name, chosen)
    found = Counter(cue.stimulus.label for cue in stimuli(recording, chosen))
    assert (found[1], found[0], len(recording.layout.eeg)) == (*counts, 4 if "muse" in name else 8)


@pytest.mark.parametrize(
    ("name", "n_eeg", "rate", "marker"),
    [("neuroscan.cnt", 127, 400, "109"), ("ant.cnt", 64, 500, "1000"), ("egi.mff", 257, 250, "bgin")],
)
def test_neuroscan_ant_and_egi(data, name, n_eeg, rate, marker, capsys):
    found = load_recording(data / "formats" / name)
    left_out = [why for why in found.layout.distrusted.values() if "codes" not in why]
    assert (len(found.layout.eeg) + len(left_out), found.layout.rate) == (n_eeg, rate)
    assert (marker in texts(found), len(found.spans)) == (True, name == "egi.mff")
    assert 10 < np.abs(found.samples[:300, found.layout.eeg]).mean() < 1e6
    assert "categories" not in capsys.readouterr().out


def test_a_cut_ant_file_is_refused_before_its_library_sees_it(tmp_path):
    (tmp_path / "a.cnt").write_bytes(b"RF64" + (5000).to_bytes(8, "little") + b"CNT " + bytes(100))
    with pytest.raises(RefusalError, match="cut short"):
        load_recording(tmp_path / "a.cnt")


@pytest.mark.parametrize(("width", "rate", "n_eeg"), [(11, 256, 4), (11, 250, 8), (12, 256, 8), (12, 250, 4)])
def test_brainflow_boards_of_one_width(tmp_path, width, rate, n_eeg):
    others = np.zeros((len(EEG), width - 3 - n_eeg)) if width == 12 else noise(len(EEG), 8 - n_eeg)
    columns = [np.arange(len(EEG)) % 256, EEG[:, :n_eeg], others, 1.7e9 + TIMES * RATE / rate, CODES]
    assert len(load_recording(table(tmp_path / "a.csv", columns)).layout.eeg) == n_eeg


def test_states_as_channels_name_the_keys_that_were_lit_or_follow_the_given_grid(tmp_path):
    by_grid = load_recording(states(tmp_path), configure(None, None, selection={"grid": "6x6"}))
    assert texts(by_grid)[:2] == ["nontarget/7", "nontarget/8"]  # BCI2000 counts the rows first.
    keys = {
        "A_1_1": pulses(FLASHES == 1),
        "B_1_2": pulses(1),
        "C_2_1": pulses(FLASHES == 1),
        "D_2_2": 0 * TIMES,
    }
    assert texts(load_recording(states(tmp_path, **keys)))[:2] == ["nontarget/1+2+3", "nontarget/2+2"]


def test_each_menu_of_a_speller_has_its_own_grid(tmp_path):
    grids = [
        f"App intlist NumMatrix{what}= 2 {sizes}" for what, sizes in (("Rows", "6 2"), ("Columns", "6 3"))
    ]
    rows = np.repeat([[1, 0, 1], [0, 0, 0], [1, 0, 2], [0, 0, 0]], 5, axis=0)
    content = bci2000(noise(20), rows, grids).replace(b"PhaseInSequence 2", b"SpellerMenu 00002")
    (tmp_path / "a.dat").write_bytes(content)
    found = load_recording(tmp_path / "a.dat")
    assert (texts(found), found.markers[1].fields["SpellerMenu"]) == (["flash/7", "flash/4"], "2")
    assert "different grids (2x3, 6x6)" in found.warnings[0]


def test_any_stream_of_a_file_can_be_named_as_the_eeg_or_the_markers(tmp_path):
    file = Xdf()
    file.samples(file.stream("obci_eeg1", "EEG", 8, RATE, "float32"), 500 + TIMES, EEG)
    file.samples(file.stream("obci_eeg2", "EEG", 1, RATE, "float32"), 500 + TIMES, CODES[:, None])
    file.samples(file.stream("odd", "Markers", 2, RATE, "float32"), 500 + TIMES, EEG[:, :2])
    path = file.save(tmp_path / "a.xdf")
    found = load_recording(path, settings(markers="obci_eeg2"))
    assert (found.layout.name, [text for text in texts(found) if text != "0"]) == (
        "obci_eeg1",
        by_class("2", "1"),
    )
    assert load_recording(path, settings(eeg="odd", markers="none")).layout.name == "odd"


def test_a_users_calibration_py_hides_nothing(tmp_path):
    (tmp_path / "calibration.py").write_text("raise SystemExit('mine')")
    done = run("inspect", unicorn(tmp_path), cwd=tmp_path)
    assert (done.returncode, done.stderr, "Trigger" in done.stdout) == (0, "", True)
