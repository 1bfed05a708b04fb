"""Markers as senders really shape them, from files and live."""

from dataclasses import replace

import numpy as np
import pylsl
import pytest

from bci_online.core.errors import RefusalError
from bci_online.core.events import sense
from bci_online.core.events.interpreter import Interpreter
from bci_online.core.events.rules import Rules
from bci_online.core.markers import Marker
from bci_online.core.results import Result
from bci_online.core.settings import EegSettings, EpochSettings
from bci_online.engine.cutter import EpochCutter
from bci_online.engine.engine import Engine, ScoringPlan
from bci_online.pipeline.scoring import read_events
from bci_online.sources.files import load_recording
from bci_online.sources.lsl.discovery import Stream
from bci_online.sources.lsl.inlets import EegInlet, MarkerInlet
from tests.helpers import recording, unique, wait_for, write_xdf
from tests.sources.helpers import Xdf, cut, edf, noise, settings, texts, times

BLANK = recording(seconds=40)


def with_eeg():
    xdf = Xdf()
    xdf.samples(xdf.stream("Amp", "EEG", 3, 100, "float32"), 500 + np.arange(1000) / 100, noise(1000))
    return xdf


COLUMNS = {
    "emotiv": (
        ["MarkerTime", "MarkerValue", "CurrentTime"],
        "double64",
        [[1.7e9, 2, 1.7e9], [1.7e9, 1, 1.7e9]],
    ),
    "unnamed": ([], "double64", [[501.0, 2, 1.7e9], [502.5, 1, 1.7e9]]),
    "code last": (["trial", "rt", "code"], "int32", [[1, 350, 2], [2, 410, 1]]),
    "strings": ([], "string", [[b"12:00:01.5", b"2"], [b"12:00:02.5", b"1"]]),
    "marker first": ([], "string", [[b"2", b"left"], [b"1", b"right"]]),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_the_marker_among_several_columns(tmp_path, name):
    labels, form, rows = COLUMNS[name]
    xdf = with_eeg()
    xdf.samples(xdf.stream("Game", "Markers", len(rows[0]), 0, form, labels=labels), [501, 502.5], rows)
    assert texts(load_recording(xdf.save(tmp_path / "a.xdf"))) == ["2", "1"]


def opened(info, make):
    outlet = pylsl.StreamOutlet(info)
    inlet = make(Stream.of(pylsl.resolve_byprop("name", info.name(), timeout=60)[0]))
    inlet.subscribe()
    return outlet, inlet


def test_the_marker_among_several_columns_live():
    labels, form, rows = COLUMNS["emotiv"]
    info = pylsl.StreamInfo(unique(), "Markers", 3, 0, form, "id")
    info.set_channel_labels(labels)
    outlet, inlet = opened(info, MarkerInlet)
    outlet.push_sample(rows[0])
    assert wait_for(inlet.poll)[0][1] == "2"


def test_a_code_that_a_sampled_marker_stream_holds_is_one_marker_in_a_file_and_live(tmp_path):
    codes = np.repeat([2, 0, 2, 1, 0], 10)[:, None]
    stamps, xdf = 501 + np.arange(50) / 250, with_eeg()
    xdf.samples(xdf.stream("Game", "Markers", 1, 250, "int32"), stamps, codes)
    expected = [(stamps[row], str(codes[row, 0])) for row in (0, 20, 30)]
    assert [marker[:2] for marker in load_recording(xdf.save(tmp_path / "a.xdf")).markers] == expected
    outlet, inlet = opened(pylsl.StreamInfo(unique(), "Markers", 1, 250, "int32", "id"), MarkerInlet)
    outlet.push_chunk(codes.tolist(), stamps.tolist())
    found = []
    wait_for(lambda: found.extend(inlet.poll()) or len(found) >= 3)
    assert [marker[:2] for marker in found] == expected


def test_int64_streams_where_pylsl_cannot_pull_them(monkeypatch):
    def missing(*_):
        raise NotImplementedError

    for functions in ("fmt2pull_sample", "fmt2pull_chunk"):  # As pylsl leaves them on Windows.
        monkeypatch.setattr(pylsl.inlet, functions, [*getattr(pylsl.inlet, functions)[:7], missing])
    outlet, inlet = opened(pylsl.StreamInfo(unique(), "Markers", 1, 0, "int64", "id"), MarkerInlet)
    outlet.push_sample([33285])
    assert wait_for(inlet.poll)[0][1] == "33285"
    info = pylsl.StreamInfo(unique(), "EEG", 2, 250, "int64", "id")
    outlet, inlet = opened(info, lambda stream: EegInlet(stream, EegSettings()))
    outlet.push_sample([-5, 2**40])
    assert wait_for(lambda: inlet.pull(0.1, 1))[0].tolist() == [[-5, 2**40]]


def test_a_header_reads_the_same_live_and_from_xdf(tmp_path):
    info = pylsl.StreamInfo("Amp", "EEG", 2, 100, "float32", "id")
    channels = info.desc().append_child("channels")
    for name in ("Cz", "Pz"):
        channels.append_child("channel").append_child_value("name", name).append_child_value("units", "mV")
    xdf = Xdf()
    xdf.formats.append("float32")
    xdf._add(2, 1, info.as_xml().encode())
    xdf.samples(1, [1], [[0, 0]])
    layout = load_recording(xdf.save(tmp_path / "a.xdf")).layout
    assert layout == Stream.of(info).layout(EegSettings())
    assert (layout.labels, layout.microvolts) == (("Cz", "Pz"), (1e3, 1e3))


@pytest.mark.parametrize("source_ids", [("", ""), ("run1", "run2")])
def test_a_restarted_marker_stream_gives_both_blocks(tmp_path, source_ids):
    xdf = with_eeg()
    xdf.samples(xdf.stream("Game", "Markers", source_id=source_ids[0]), [506, 507], [b"c", b"d"])
    xdf.samples(xdf.stream("Game", "Markers", source_id=source_ids[1]), [501, 502], [b"a", b"b"])
    path = xdf.save(tmp_path / "a.xdf")
    assert (
        texts(load_recording(path)) == texts(load_recording(path, settings(markers="Game"))) == list("abcd")
    )


def test_twins_that_run_at_once_have_a_remedy_that_works(tmp_path):
    xdf = with_eeg()
    for text in (b"a", b"b"):
        xdf.samples(xdf.stream("Game", "Markers"), [501, 502], [text] * 2)
    with pytest.raises(RefusalError, match='Give "#2" or "#3" as `stream`'):
        load_recording(xdf.save(tmp_path / "a.xdf"))
    assert texts(load_recording(tmp_path / "a.xdf", settings(markers="#3"))) == ["b", "b"]


def test_a_code_that_settles_late_in_a_bdf(tmp_path):
    status = np.zeros(1000)
    status[100:110], status[301:310], status[300] = 1, 3, 1
    loaded = load_recording(edf(tmp_path / "a.bdf", {"Cz": noise(1000)[:, 0], "Status": status}, 100))
    assert (texts(loaded), times(loaded).tolist()) == (["1", "3"], [1, 3])


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (1, 2, 0)], ids=["before", "after", "last"])
@pytest.mark.parametrize("interval", [0.05, 0.125])
def test_an_openvibe_label_on_either_side(order, interval):
    codes = [3, 9, 1, 12, 7]
    sent = [(33024 + code, 33285 + (code != 9), 32779) for code in codes]
    markers = [
        Marker(1 + n * interval + k / 1000, str(cells[c]))
        for n, cells in enumerate(sent)
        for k, c in enumerate(order)
    ]
    found = cut(replace(BLANK, markers=markers), markers={"dialect": "openvibe"})
    assert [(r.stimulus.code, r.stimulus.label) for r in found] == [(code, code == 9) for code in codes]


ITEMS = [3, 2, 5, 6, 4, 7, 3, 2, 5, 6, 4, 7, 1, 8]  # Of 8. Only the last two show where the count starts.


def unity(first, items=ITEMS, old_type=True):
    return [Marker(1 + n / 4, f"p300,s,8,-1,{item - 1 + first}", old_type) for n, item in enumerate(items)]


def live(markers, first_item=None):
    """Return the results of an engine that, like a session's, knows nothing ahead."""
    layout, found = BLANK.layout, []
    plan = ScoringPlan(EpochCutter(layout, layout.labels, EpochSettings(), layout.rate))
    engine, waiting = Engine(layout, plan), list(markers)
    interpreter = Interpreter(Rules(first_item=first_item))
    for start in range(0, len(BLANK.stamps), 32):
        while waiting and waiting[0].time <= BLANK.stamps[start]:
            engine.add(interpreter.read(waiting.pop(0)).cue)
        engine.push(BLANK.samples[start : start + 32], BLANK.stamps[start : start + 32])
        found += [result for result in engine.results() if isinstance(result, Result)]
    return found


def shown(results):
    return [item for result in results for item in result.stimulus.items]


@pytest.mark.parametrize("first", [0, 1])
def test_the_first_item_is_inferred_live_and_from_a_recording(tmp_path, first):
    recorded = load_recording(write_xdf(replace(BLANK, markers=unity(first)), tmp_path / "a.xdf"))
    assert shown(live(unity(first))) == shown(cut(recorded)) == ITEMS
    assert sense.check(*read_events(recorded, settings())) == []


def test_an_item_0_overrules_any_stream_type():
    assert shown(cut(replace(BLANK, markers=unity(0, old_type=False)))) == ITEMS


def test_markers_that_never_tell_choose_no_item_live_until_the_setting_does():
    markers = unity(1, ITEMS[:-2])
    found = live(markers)
    assert (len(found), shown(found)) == (len(markers), [])
    assert all("first_item" in result.warning for result in found)
    assert shown(live(markers, first_item=1)) == ITEMS[:-2]


def test_a_recording_that_never_tells_is_read_as_before_with_a_warning(tmp_path):
    path = write_xdf(replace(BLANK, markers=unity(0, ITEMS[:-2])), tmp_path / "a.xdf")
    recorded, given = load_recording(path), {"markers": {"first_item": 1}}
    assert shown(cut(recorded)) == ITEMS[:-2]
    assert "first_item = 1" in sense.check(*read_events(recorded, settings()))[0]
    assert shown(cut(recorded, **given)) == [item - 1 for item in ITEMS[:-2]]
    assert sense.check(*read_events(recorded, settings(**given))) == []


ROWS = np.arange(700, 5000, 137)
COARSE_STAMPS = {
    "bursts": (np.arange(5600) // 25 + 1) * 25 / 250,
    "whole seconds": 1.7e9 + np.floor(np.arange(5600) / 250 + 0.3),
    "jitter": np.arange(5600) / 250 + np.random.default_rng(0).normal(0, 0.006, 5600),
}


def as_table(path, stamps, eeg, code):
    lines = [f"{stamp:.4f},{a:.3f},{b:.3f},{c:.3f}," for stamp, (a, b, c) in zip(stamps, eeg, strict=True)]
    for row in ROWS:
        lines[row] += code
    path.write_text("\n".join(["# Sample rate: 250", "time,Fz,Cz,Pz,marker", *lines]))
    return path


def as_xdf(path, stamps, eeg, code):
    xdf, trigger = Xdf(), np.isin(np.arange(len(eeg)), ROWS) * int(code)
    stream = xdf.stream("Amp", "EEG", 4, 250, "float32", labels=["Fz", "Cz", "Pz", "TRG"])
    xdf.samples(stream, stamps, np.c_[eeg, trigger])
    return xdf.save(path.with_suffix(".xdf"))


@pytest.mark.parametrize("name", COARSE_STAMPS)
@pytest.mark.parametrize(("write", "code"), [(as_table, "2"), (as_table, "target"), (as_xdf, "2")])
def test_a_marker_that_is_written_into_a_sample_stays_on_it(tmp_path, write, code, name):
    def epochs(stamps):
        found = load_recording(write(tmp_path / "a.csv", stamps, noise(5600), code))
        return [result.epoch for result in cut(found, markers={"target": 2})]

    expected = epochs(np.arange(5600) / 250)
    assert len(expected) == len(ROWS)
    np.testing.assert_array_equal(epochs(COARSE_STAMPS[name]), expected)
