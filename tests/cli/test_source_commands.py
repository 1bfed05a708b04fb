"""The commands inspect, replay and simulate, and what they send over real LSL."""

import signal
import subprocess
import sys
import uuid
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from bci_online.cli.inspect import inspect
from bci_online.cli.streams import streams
from bci_online.core.layout import Layout
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.core.settings import EegSettings
from bci_online.sources.channels import make_layout
from bci_online.sources.files import load_recording
from bci_online.sources.lsl.playback import for_sending, steps
from bci_online.sources.simulator import Headset
from bci_online.sources.simulator.live import LiveHeadset
from tests.helpers import wait_for
from tests.sources.helpers import Xdf, texts

PATIENCE = 60


@pytest.fixture
def name():
    return f"test-{uuid.uuid4().hex}"


@pytest.fixture
def table(tmp_path):
    rows = (f"{5 + n / 100},{n / 7},{2 * (n == 50)},{'target' * (n == 120)}\n" for n in range(200))
    (tmp_path / "a.csv").write_text("time,Cz (mV),Trigger,Event\n" + "".join(rows))
    return tmp_path / "a.csv"


@contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "bci_online", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def connect(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=PATIENCE)[0], recover=False)
    inlet.info(PATIENCE)
    inlet.open_stream(PATIENCE)
    return inlet


def pull(inlet, n):
    values, stamps = zip(*(inlet.pull_sample(PATIENCE) for _ in range(n)), strict=True)
    return np.array(values), np.array(stamps)


def test_streams_suggests_a_preset_whatever_the_settings(name, capsys):
    info = pylsl.StreamInfo(name, "EEG", 5, 256, "float32", name)
    info.set_channel_labels(["TP9", "AF7", "AF8", "TP10", "Right AUX"])
    outlet = pylsl.StreamOutlet(info)

    def listed():
        streams(0, False, None, ["unicorn"])
        return next((part for part in capsys.readouterr().out.split("\n\n") if name in part), None)

    assert "try --preset muse" in wait_for(listed)
    del outlet


def test_inspect(table, capsys):
    inspect(table)
    shown = " ".join(capsys.readouterr().out.split())
    for part in ("100 Hz", "200 samples, 2.0 s", "1, in millivolts: Cz", "Trigger: Trigger", "1 2 1 target"):
        assert part in shown


@pytest.mark.parametrize(
    ("rate", "warning"), [(10, "runs at 10 Hz"), (200, "200 Hz is declared, but the stamps show 110")]
)
def test_inspect_shows_what_cannot_be_scored_and_escapes_markers(tmp_path, capsys, rate, warning):
    xdf = Xdf()
    xdf.samples(xdf.stream("Amp", "EEG", 1, rate, "int8"), np.arange(50) / 110, [[0]] * 50)
    xdf.samples(xdf.stream("Game", "Markers"), [0.1], [b"\x1b[2J"])
    inspect(xdf.save(tmp_path / "a.xdf"))
    shown = capsys.readouterr().out
    assert warning in shown
    assert "1  \\x1b[2J" in shown


def test_replay_sends_the_recording_exactly_and_each_event_once(table, name):
    recording = load_recording(table)
    with running("replay", table, "--name", name, "--speed", 20) as process:
        markers, eeg = connect(f"{name}-markers"), connect(name)
        info = eeg.info(PATIENCE)
        (samples, stamps), (sent, onsets) = pull(eeg, 200), pull(markers, 1)
        assert process.wait(PATIENCE) == 0
        assert "Waiting for a receiver" in process.stderr.read()
    described = info.get_channel_labels(), info.get_channel_types(), info.get_channel_units()
    assert make_layout("a.csv", info.nominal_srate(), 2, *described, EegSettings()) == recording.layout
    np.testing.assert_array_equal(samples, recording.samples)
    np.testing.assert_allclose(stamps - stamps[0], recording.stamps - 5, atol=1e-8)
    assert (sent.item(), onsets.item()) == ("target", stamps[120])


def test_a_trigger_channel_whose_events_were_replaced_is_not_sent_as_one(table):
    recording = for_sending(replace(load_recording(table), markers=[Marker(5.5, "target")]))
    assert (recording.layout.trigger, texts(recording)) == (None, ["target"])


def test_markers_go_with_their_chunk_across_a_jump_back_and_a_wild_stamp():
    stamps = np.r_[np.arange(500), np.arange(200, 700)] / 100
    stamps[20] = 1e6
    rows = [100, 450, 550, 950]
    markers = [Marker(stamps[row], "flash") for row in rows]
    recording = Recording(Layout("a", 100, ("Cz",), (1,), (0,)), np.zeros((1000, 1)), stamps, markers)
    sent = list(steps(recording, 0.1))
    assert [step.rows.start for step in sent for _ in step.markers] == rows
    assert sent[-1].due == pytest.approx(10, abs=0.1)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_simulate_streams_until_it_is_stopped(name, stop):
    with running("simulate", "--name", name, "--paradigm", "rsvp", "--channels", 3, "--rate", 500) as process:
        samples, stamps = pull(connect(name), 50)
        sent, onsets = pull(connect(f"{name}-markers"), 2)
        process.send_signal(stop)
        assert process.wait(PATIENCE) == 0
        assert "Traceback" not in process.stderr.read()
    assert samples.shape == (50, 3)
    assert set(sent.ravel()) <= {"target", "nontarget"}
    np.testing.assert_allclose([np.diff(stamps).mean(), np.diff(onsets).item()], [0.002, 0.1], atol=1e-6)


def test_a_live_headset_responds_to_a_stimulus_on_the_lsl_clock(name):
    live = LiveHeadset(name, Headset(1, amplitude=1000))
    eeg, markers = connect(name), connect(live.markers_name)
    with live:
        onset = live.start_time + 0.2
        live.stimulate(onset, "target")
        live.send_marker("target", onset)
        samples, stamps = pull(eeg, 200)
        assert markers.pull_sample(PATIENCE) == (["target"], onset)
    assert 0.3 < stamps[samples.argmax()] - onset < 0.45
