"""What real streams and senders do, over real LSL."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from bci_online.sources.simulator.live import LiveHeadset
from tests.helpers import model, recording, results, unique, wait_for
from tests.live.sender import Sender
from tests.processes import run

SHORT = {"seconds": 12}
UNIX_OFFSET = max(time.time() - pylsl.local_clock() for _ in range(9))


def unix(times):
    return times + UNIX_OFFSET


def assert_scores_as_offline(session, expected=None, **tolerance):
    expected = expected or results(recording(**SHORT))
    live = session.scores(len(expected))
    assert [r["status"] for r in live] == [r.status for r in expected]
    assert [r["score"] for r in live] == pytest.approx([r.score for r in expected], **tolerance)
    return live


@pytest.mark.parametrize(
    ("clocks", "warning"),
    [
        (
            {"eeg_clock": unix},
            "the EEG are in Unix time, in seconds; they were aligned to the LSL clock to within",
        ),
        ({"marker_clock": unix}, "the markers are in Unix time"),
        ({"eeg_clock": lambda t: t * 1000}, "the EEG are in milliseconds"),
        (
            {"eeg_clock": lambda t: unix(t) * 1000, "marker_clock": lambda t: t * 1000},
            "Unix time, in milliseconds",
        ),
        ({"eeg_clock": lambda t: t + 3e7, "marker_clock": lambda t: t + 3e7}, "a clock of their own"),
    ],
)
def test_other_clocks_are_aligned_with_a_warning(connect, clocks, warning):
    sender, session = connect(recording(**SHORT), clocks)
    sender.send()
    assert_scores_as_offline(session)
    assert session.until_warning(warning)


def test_a_wrong_rate_gives_no_scores_and_names_both(connect):
    recorded = recording(**SHORT)
    slow = replace(recorded, layout=replace(recorded.layout, rate=200.0), stamps=np.arange(12 * 256) / 110)
    sender, session = connect(slow)
    sender.send()
    assert {r["status"] for r in session.scores(20)} == {"rate_mismatch"}
    assert session.until_warning("declares 200 Hz but sends 110 Hz")


def test_a_gap_nan_and_a_flat_channel_are_reported_in_valid_json(connect):
    recorded = recording(**SHORT)
    kept, samples = np.delete(np.arange(12 * 256), np.s_[700:724]), recorded.samples.copy()
    samples[1400:1412, 1], samples[2000:, 3] = np.nan, 0
    broken = replace(recorded, samples=samples[kept], stamps=recorded.stamps[kept])
    sender, session = connect(broken)
    sender.send()
    live = assert_scores_as_offline(session, results(broken))
    assert {r["status"] for r in live} == {"ok", "gap", "bad_data"}
    assert recorded.layout.labels[3] in live[-1]["warning"]
    eeg = session.until(lambda status: status["eeg"]["samples"] == len(kept))["eeg"]
    assert (eeg["gaps"], eeg["channels"][3]["quality"], eeg["measured_rate"]) == (
        1,
        "flat",
        pytest.approx(256),
    )
    for route in ("", "/scores", "/signal?seconds=10", "/averages"):
        json.loads(session.service.http.get(session.path + route).text, parse_constant=pytest.fail)


def test_a_late_amplifier_and_a_marker_stream_that_declares_10_khz(connect):
    late = {"eeg_clock": lambda t: t + 0.052, "marker_rate": 10_000, "values": "double64"}
    sender, session = connect(recording(**SHORT), late, markers={"offset": 0.052})
    sender.send()
    live = assert_scores_as_offline(session)
    assert live[0]["time"] == sender.time(results(recording(**SHORT))[0].time)


def test_markers_early_late_far_ahead_and_not_utf8_all_get_their_result(connect):
    sender, session = connect()
    for value, seconds in [("flash/1", 1.0), (b"caf\xe9", 1.1), ("flash/2", 1.2)]:
        sender.mark(value, seconds)
    assert session.until(lambda status: status["markers"]["pending"] == 2)["markers"]["ignored"] == {
        "caf\u00e9": 1
    }
    sender.send(markers=False)
    session.until(lambda status: status["eeg"]["samples"] == 40 * 256)
    for value, seconds in [("flash/3", 3640.0), ("flash/4", 2.0), ("flash/5", 30.0)]:
        sender.mark(value, seconds)
    statuses = {r["marker"][-1]: r["status"] for r in session.scores(5)}
    assert statuses == {"1": "ok", "2": "ok", "3": "no_data", "4": "too_late", "5": "ok"}


def test_integer_markers_and_a_headset_without_metadata_in_volts(connect):
    recorded = recording(**SHORT)
    codes = [m._replace(text=2 if m.text.startswith("target") else 1) for m in recorded.markers[1:]]
    bare = replace(recorded, samples=recorded.samples * np.float32(1e-6), markers=codes)
    sender, session = connect(
        bare,
        {"labelled": False, "kind": "Data", "marker_format": "int32"},
        eeg={"labels": recorded.layout.labels},
        markers={"target": 2, "nontarget": 1},
    )
    sender.send()
    assert {r["marker"] for r in assert_scores_as_offline(session, abs=1e-3)} == {"1", "2"}
    assert session.until_warning("look like volts")


@pytest.mark.parametrize("burst", [1, 32])
def test_markers_from_a_trigger_channel(connect, burst):
    recorded = recording(**SHORT)
    trigger = np.full((12 * 256, 1), -1, np.float32)
    for result in results(recorded):
        trigger[round(result.time * 256) :][:3] = 1 + result.stimulus.label
    layout = replace(recorded.layout, labels=("Trig1", *recorded.layout.labels))
    wide = replace(recorded, layout=layout, samples=np.hstack([trigger, recorded.samples]))
    wide = replace(wide, stamps=np.repeat(wide.stamps[burst - 1 :: burst], burst))  # Stamped on arrival.
    sender, session = connect(wide, markers={"stream": "none", "target": 2, "nontarget": 1})
    sender.send(markers=False)
    assert_scores_as_offline(session)


@pytest.mark.parametrize("markers_jump", [True, False])
def test_scoring_goes_on_after_stamps_jump_back(connect, markers_jump):
    sender, session = connect(recording(**SHORT), markers={"stream": "none"})
    sender.start = pylsl.local_clock() - 6  # The jump comes about now.
    sender.send(5, markers=False)
    session.until(lambda status: status["eeg"]["samples"] == 5 * 256)
    sender.eeg_clock = lambda t: t - 3
    sender.send(6, markers=False)
    session.until(lambda status: status["eeg"]["samples"] == 6 * 256)
    session.call("POST", "/events", {"marker": "flash", "time": sender.time(6.0) - 3 * markers_jump})
    sender.send(markers=False)
    assert_scores_as_offline(session, [r for r in results(recording(**SHORT)) if r.time == 6])


def test_a_marker_sent_the_moment_it_runs_is_scored(open_session, service):
    with LiveHeadset(unique()) as headset:
        early = service.upload(model(band=(1.0, 12.0), window=(-0.1, 0.6)))
        session = open_session(eeg=headset.name, markers=headset.markers_name, model=early)
        session.until_state("running")
        headset.send_marker("flash")
        assert session.call("POST", "/events?wait=true", {"marker": "flash"})["status"] == "ok"
        assert [r["status"] for r in session.scores(2)] == ["ok", "ok"]
        assert session.status()["latency"]["median"] > 0


def test_two_streams_of_one_name_are_listed_and_none_is_guessed(open_session, service):
    name = unique()
    with Sender(recording(), name, source_id="left"), Sender(recording(), name, source_id=f"{name}-right"):
        status = open_session(eeg=name, markers="none").until(
            lambda status: "2 EEG streams" in status["message"]
        )
        assert status["state"] == "waiting"
        assert "'left'" in status["message"]
        assert "-right'" in status["message"]
        assert [s["name"] for s in service.call("GET", "/v1/streams")["streams"]].count(name) == 2
        assert open_session(eeg=f"{name}-right", markers="none").until_state("running")


def test_a_headset_that_pauses_drops_out_and_returns_short_of_a_channel(connect):
    recorded = recording(**SHORT)
    sender, session = connect(recorded, eeg={"stall_seconds": 1.5})
    sender.send(2, markers=False)
    session.until_state("stalled")
    assert session.call("POST", "/events?wait=true", {"marker": "flash"})["status"] == "no_data"
    sender.close()
    with LiveHeadset(sender.name):
        session.until_state("running")
        assert session.call("POST", "/events?wait=true", {"marker": "flash"})["seq"] == 2
    session.until_state("stalled")
    fewer = replace(recorded, layout=replace(recorded.layout, labels=recorded.layout.labels[:7]))
    with Sender(replace(fewer, samples=recorded.samples[:, :7]), sender.name):
        status = session.until_state("error")
    assert f"has no channel {recorded.layout.labels[7]};" in status["message"]
    assert [r["status"] for r in session.scores(2)] == ["no_data", "ok"]


def test_streams_says_what_looks_wrong():
    recorded = recording(**SHORT)
    samples = recorded.samples.copy()
    samples[:, 2] = 0
    with Sender(replace(recorded, samples=samples), eeg_clock=unix) as sender, ThreadPoolExecutor() as pool:
        listing = pool.submit(run, "streams", "--seconds", "2")
        wait_for(sender.eeg.have_consumers)
        sender.send(4)
        text = listing.result().stdout
    for expected in (
        sender.markers_name,
        "measured 256.0 Hz",
        f"Flat: {recorded.layout.labels[2]}",
        "Unix time",
    ):
        assert expected in text
