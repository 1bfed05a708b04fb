"""`read` and `export`: what goes out is true, and gives the same scores when it comes back."""

import csv
import json
import os
import shutil
import subprocess
import warnings
from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest
import pyxdf

import bci_online
from bci_online.api.export import export
from bci_online.api.model import Model
from bci_online.api.settings import configure
from bci_online.core.errors import RefusalError
from bci_online.core.markers import Marker
from bci_online.storage.recorder import Recorder
from tests.helpers import model, recording, results, rows, write_xdf
from tests.processes import run
from tests.sources.helpers import edf, noise

pytestmark = pytest.mark.filterwarnings("ignore::bci_online.BciWarning")
OFFSET = 0.05


@cache
def troubled():
    """A speller with jittered stamps, a short and a long dropout, and a marker that holds a name."""
    whole = recording(seed=1, seconds=30)
    kept = np.r_[:2000, 2060:4000, 4600 : len(whole.stamps)]
    stamps = 700 + whole.stamps[kept] + np.random.default_rng(0).normal(0, 0.0005, len(kept))
    markers = [m._replace(time=700 + m.time - OFFSET, fields={"block": "=1"}) for m in whole.markers]
    markers.insert(0, Marker(700.1, "hello Ada Lovelace"))
    return replace(whole, samples=whole.samples[kept], stamps=stamps, markers=markers, offset=OFFSET)


def session(path, participant="Ada Lovelace"):
    recorded = troubled()
    recorder = Recorder(path, recorded.layout, OFFSET, {"participant": participant})
    recorder.samples(recorded.samples, recorded.stamps)
    for marker in recorded.markers:
        recorder.marker(marker)
    times = {marker.time - recorded.stamps[0]: marker.time for marker in recorded.markers}
    for result in results(recorded):
        recorder.score(times[result.time], json.dumps(result.public()))
    recorder.close()
    return path


def assert_same_scores(found, expected):
    assert list(found.status) == list(expected.status)
    assert [text.removesuffix("/on") for text in expected.marker] == list(found.marker)
    np.testing.assert_allclose(found.score, expected.score, atol=1e-3)


def test_a_session_as_a_raw(tmp_path):
    raw, whole = bci_online.read(path := session(tmp_path / "a.xdf")), recording(seed=1, seconds=30)
    rate, notes = whole.layout.rate, raw.annotations
    np.testing.assert_allclose(raw.get_data()[:, 4600:], whole.samples[4600:].T * 1e-6, rtol=1e-6)
    bad = notes.description == "BAD_dropout"
    np.testing.assert_allclose(
        np.c_[notes.onset, notes.duration][bad] * rate, [[2000, 60], [4000, 600]], atol=0.01
    )
    targets = [n for n, extras in enumerate(notes.extras) if extras.get("kind") == "target"]
    expected = [marker.time for marker in whole.markers if marker.text.startswith("target")]
    np.testing.assert_allclose(notes.onset[targets], expected, atol=0.003)
    scores = Model(model()).score(path)
    assert [each["score"] for each in notes.extras if "status" in each] == [row.score for row in scores]
    assert raw.get_montage().get_positions()["ch_pos"]["Pz"][2] > 0.05
    assert "gap" in scores.status
    assert_same_scores(Model(model()).score(raw), scores)
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert_same_scores(Model(model()).score(tmp_path / "a_raw.fif"), scores)


def test_types_bad_channels_and_pauses(tmp_path):
    signals = dict(zip(["Cz", "Pz", "VEOG"], noise(600).T, strict=True)) | {
        "Status": np.arange(600) // 50 % 2
    }
    (tmp_path / "a_channels.tsv").write_text("name\tstatus\nPz\tbad")
    raw = bci_online.read(
        edf(tmp_path / "a.edf", signals, 100, [0, 1, 2, 10, 11, 12], [(11, 0.5, b"BAD_blink")])
    )
    assert (raw.get_channel_types(), raw.info["bads"]) == (["eeg", "eeg", "eog", "stim"], ["Pz"])
    spans = {
        (a["description"], a["onset"], a["duration"]) for a in raw.annotations if a["description"] != "1"
    }
    assert spans == {
        ("BAD_dropout", 3, 7),
        ("BAD boundary", 10, 0),
        ("EDGE boundary", 10, 0),
        ("BAD_blink", 11, 0.5),
    }
    assert mne.find_events(raw, verbose="error")[:, 0].tolist() == [50, 150, 250, 1050, 1150, 1250]


@pytest.mark.parametrize(("scale", "declared"), [(1, ["microvolts"]), (1e-6, [None])])
def test_eeg_with_no_unit_has_its_size_in_mne_and_for_other_readers_of_xdf(tmp_path, scale, declared):
    whole = recording(seed=1, seconds=30)
    unknown = replace(
        whole, layout=replace(whole.layout, microvolts=(None,) * 8), samples=whole.samples * scale
    )
    recorder = Recorder(path := tmp_path / "a.xdf", unknown.layout, 0.0)
    recorder.samples(unknown.samples, unknown.stamps)
    recorder.close()
    np.testing.assert_allclose(bci_online.read(path).get_data(), whole.samples.T * 1e-6, rtol=1e-5)
    (stream,), header = pyxdf.load_xdf(path)
    assert stream["info"]["desc"][0]["channels"][0]["channel"][0]["unit"] == declared
    assert ":" not in header["info"]["datetime"][0][-5:]  # MNELAB cannot parse +00:00.


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    people = {"a": "Ada Lovelace", "b": "Grace", "c": "ada  lovelace"}
    files = [session(folder / f"{name}.xdf", person) for name, person in people.items()]
    done = run("export", *files, "-o", folder / "bids", "--task", "speller")
    assert done.returncode == 0, done.stderr
    return folder / "bids", rows(done.stdout)


def test_one_subject_for_each_participant_and_no_name(exported):
    root, key = exported
    assert [row["subject"] for row in key] == ["sub-01", "sub-02", "sub-01"]
    assert key[2]["file"] == "sub-01/ses-01/eeg/sub-01_ses-01_task-speller_run-02_eeg.vhdr"
    content = b"".join(path.read_bytes() for path in root.rglob("*") if path.is_file()).lower()
    assert (b"lovelace" in content, b"grace" in content, b"hello participant" in content) == (
        False,
        False,
        True,
    )


def test_the_table_has_classes_and_scores_and_reads_back_the_same(exported):
    import mne_bids

    root, (first, *_) = exported
    expected, file = Model(model()).score(first["recording"]), root / first["file"]
    assert_same_scores(Model(model()).score(file), expected)
    assert_same_scores(Model(model()).score(file, target="2", nontarget="1"), expected)
    with file.with_name(file.name.replace("eeg.vhdr", "events.tsv")).open() as table:
        stimuli = [row for row in csv.DictReader(table, delimiter="\t") if row["status"] == "ok"]
    assert [(row["trial_type"], float(row["score"]), row["block"]) for row in stimuli] == [
        (row.marker.partition("/")[0], row.score, "'=1") for row in expected if row.status == "ok"
    ]
    with warnings.catch_warnings(action="ignore"):
        raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(file), verbose="error")
    assert {"target", "nontarget", "BAD_dropout"} < set(raw.annotations.description)
    np.testing.assert_allclose(raw.get_data(stop=100), troubled().samples[:100].T * 1e-6, rtol=1e-5)


def test_the_official_validator_passes_it(exported):
    if not (validator := shutil.which("bids-validator-deno")):
        pytest.skip("pip install bids-validator-deno")
    done = subprocess.run(
        [validator, exported[0]], capture_output=True, text=True, env=os.environ | {"NO_COLOR": "1"}
    )
    assert done.returncode == 0, done.stdout


def test_another_programs_file_with_rules_and_a_model(tmp_path):
    whole = recording(seed=1, seconds=30, paradigm="oddball")
    markers = [
        Marker(m.time + delay, f"{m.text}/{end}")
        for m in whole.markers
        for delay, end in ((0, "on"), (0.1, "off"))
    ]
    path, rules = (
        write_xdf(replace(whole, markers=markers), tmp_path / "a.xdf"),
        {"target": "target/on", "nontarget": "nontarget/on"},
    )
    arguments = tmp_path / "bids", configure(None, None, markers=rules), "a", None, Model(model())
    (row,) = rows(export([path], [], *arguments))
    expected = Model(model()).score(path, **rules)
    assert_same_scores(Model(model()).score(tmp_path / "bids" / row["file"]), expected)
    assert str(expected[5].score) in next((tmp_path / "bids").rglob("*events.tsv")).read_text()
    with pytest.raises(RefusalError, match="not empty"):
        export([path], [], *arguments)


def test_a_trigger_channel_moves_with_its_markers_by_the_offset(tmp_path):
    signals = {"Cz": noise(600)[:, 0], "Status": np.arange(600) // 50 % 2}
    raw = bci_online.read(edf(tmp_path / "a.edf", signals, 100), config={"markers": {"offset": 0.1}})
    assert mne.find_events(raw, verbose="error")[:, 0].tolist() == list(range(60, 600, 100))
    np.testing.assert_allclose(raw.annotations.onset, np.arange(0.6, 6))


def test_a_rule_that_no_event_meets_is_warned_of(tmp_path):
    odd = [m._replace(text=m.text.partition("/")[0].replace("target", "odd")) for m in recording().markers]
    path = write_xdf(replace(recording(), markers=odd), tmp_path / "odd.xdf")
    with pytest.warns(bci_online.BciWarning) as said:
        bci_online.read(path, target="od", nontarget="nonodd")
    (warning,) = (str(each.message) for each in said)
    assert "No event meets the rule for targets" in warning
