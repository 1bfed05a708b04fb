from pathlib import Path

import mne
import numpy as np
import pytest

from bci_online.core.errors import RefusalError
from bci_online.core.events.interpreter import Interpreter
from bci_online.core.markers import Marker
from bci_online.engine.flash_codes import FlashCodes
from bci_online.sources.channels import make_layout
from bci_online.sources.files import load_recording
from bci_online.storage.config import load_config

CONFIGS = Path(__file__).parents[2] / "configs"
EPOC = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]


def preset(*names):
    return load_config([CONFIGS / f"{name}.toml" for name in names], {})


@pytest.mark.parametrize("path", sorted(CONFIGS.rglob("*.toml")), ids=lambda path: path.stem)
def test_every_config_loads_and_says_its_version(path):
    assert "version" in load_config([path], {}).model_fields_set


@pytest.mark.parametrize(
    ("name", "labels", "columns", "first"),
    [
        ("muse", ["TP9", "AF7", "AF8", "TP10", "Right AUX"], range(4), "TP9"),
        ("openbci-cyton", [""] * 8, range(8), "Fp1"),
        ("openbci-cyton-daisy", [""] * 16, range(16), "Fp1"),
        ("unicorn", [""] * 17, range(8), "Fz"),
        ("emotiv-epoc", ["Timestamp", "Counter", "Interpolate", *EPOC, "Markers"], range(3, 17), "AF3"),
    ],
)
def test_headsets(name, labels, columns, first):
    layout = make_layout(name, 250, len(labels), labels, (), (), preset(f"headsets/{name}").eeg)
    assert (layout.eeg, layout.eeg_labels[0], layout.microvolts[columns[0]]) == (tuple(columns), first, 1)


def test_the_biosemi_cap_is_mnes():
    labels = ["Trig1", *(f"A{n}" for n in range(1, 33)), "EX1"]
    layout = make_layout("BioSemi", 2048, 34, labels, (), (), preset("headsets/biosemi-32").eeg)
    assert list(layout.eeg_labels) == mne.channels.make_standard_montage("biosemi32").ch_names


def test_the_openbci_preset_suits_its_text_files_too(data):
    recording = load_recording(data / "formats" / "openbci-gui.txt", preset("headsets/openbci-cyton"))
    assert recording.samples[0, recording.layout.columns(["Fp1", "O2"])] == pytest.approx([61379.36, 1740.11])
    assert len(recording.layout.eeg) == 8


@pytest.mark.parametrize(
    ("name", "target", "nontarget"),
    [
        ("senders/eeg-expy", "2", "1"),
        ("senders/brainvision", "Stimulus/S  2", "S  1"),
        ("senders/openvibe", "33285", "33286"),
        ("errp", "error", "correct"),
    ],
)
def test_senders(name, target, nontarget):
    translate = Interpreter(preset("oddball", "headsets/muse", name).markers.rules()).meaning
    assert [translate(Marker(0, text)).label for text in (target, nontarget)] == [1, 0]


def test_openvibes_second_row_and_third_column_meet_at_the_ninth_item():
    config = preset("senders/openvibe-speller")
    translate, codes = Interpreter(config.markers.rules()).read, FlashCodes(config.selection)
    _, row, _, column = (
        translate(Marker(0, str(code))).stimulus for code in (33024 + 2, 33285, 33024 + 9, 33285)
    )
    assert np.flatnonzero(codes.shown(row) & codes.shown(column)).tolist() == [8]


TEXT = '[eeg]\nunits = "uV"\n[markers]\nmap = { Odd = "target" }\n'


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("eeg", "EEG").replace("units", "Units").replace("uV", "\u00b5v").encode(),
        TEXT.replace(" ", "\xa0").encode(),
    ],
    ids=["byte-order mark", "utf-16", "letter case", "no-break spaces"],
)
def test_a_config_as_people_save_it(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content)
    config = load_config([tmp_path / "a.toml"], {})
    assert (config.eeg.units, config.markers.map) == ("uV", {"Odd": "target"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[eeg]\nchanels = []", "Did you mean 'channels'"),
        ("[eeg]\nrate = 2,5", "line 2"),
        ("version = 2", "newer"),
    ],
)
def test_a_wrong_config_is_refused_by_its_cause(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(RefusalError, match=message):
        load_config([tmp_path / "a.toml"], {})
