"""Changing a running session's settings, against what the same settings give on a file."""

import tomllib
from dataclasses import replace

import hypothesis
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.settings import SessionSettings
from bci_online.live import changes
from bci_online.sources.files import load_recording
from bci_online.storage.config import config_text, load_config
from bci_online.storage.presets import all_presets
from tests.helpers import model, recording, results, unique, wait_for
from tests.live.sender import Sender

NAME = 'Zoë "<b>" O\'Neil\\'


def coded(recorded):
    """The same recording from a program that sends 2 for a target and 1 for a non-target."""
    codes = {"target": "2", "nontarget": "1"}
    kept = [(marker, codes.get(marker.text.partition("/")[0])) for marker in recorded.markers]
    return replace(recorded, markers=[marker._replace(text=code) for marker, code in kept if code])


def test_markers_are_named_while_the_session_runs(connect):
    recorded = coded(recording())
    sender, session = connect(recorded)
    sender.send(10)
    early = [marker.text for marker in recorded.markers if marker.time < 10]
    status = session.until(lambda status: sum(status["markers"]["seen"].values()) == len(early))
    assert status["markers"]["seen"] == {text: early.count(text) for text in "12"}
    assert status["markers"]["meanings"] == {"1": None, "2": None}
    assert "dashboard" in session.until_warning("No marker so far is a stimulus")

    session.call("PATCH", "/settings", {"markers": {"target": [2], "nontarget": "1"}})
    status = session.status()
    assert status["markers"]["meanings"] == {"1": "nontarget", "2": "target"}
    assert not any("No marker" in warning for warning in status["warnings"])
    sender.send()
    expected = [result.score for result in results(recording()) if result.time >= 10]
    assert [result["score"] for result in session.scores(len(expected))] == pytest.approx(expected, abs=1e-3)


def test_no_change_loses_a_result_and_each_recording_holds_its_epochs(service, connect):
    sender, session = connect()
    expected, labels, files = results(recording()), recording().layout.labels, []
    steps = [
        {"participant": NAME, "note": "left-handed"},
        {"eeg": {"channels": labels[:4], "stream": None}},
        {"eeg": sender.name, "adaptation": {"enabled": True, "every": 2000}, "presets": ["speller"]},
        {"eeg": {"channels": None, "units": "uV"}, "selection": None},
    ]
    for step, change in enumerate(steps, 1):
        sender.send(7.5 * step)
        session.until(
            lambda now, sent=sender.sent: now["eeg"]["samples"] >= sent * 256 and now["markers"]["pending"]
        )
        session.call("PATCH", "/settings", change)
        files.append((status := session.status())["recording"])
        uses = [column["use"] for column in status["eeg"]["columns"]]
        assert uses.count("eeg") == (4 if step in (2, 3) else 8)
    sender.send()
    got = session.scores(len(expected))
    assert [result["score"] for result in got] == pytest.approx(
        [result.score for result in expected], abs=1e-3
    )
    assert (status["participant"], status["note"], status["adapting"]) == (NAME, "left-handed", True)
    assert "Zo" not in service.http.get("/metrics").text
    session.call("DELETE")
    last = results(load_recording(service.folder / "recordings" / files[-1]))
    assert len(set(files)) == 3
    assert [r.score for r in last] == pytest.approx([r.score for r in expected[-len(last) :]], abs=0.01)
    assert len(last) > sum(result.time >= 30 for result in expected)


def test_naming_the_channels_makes_the_model_fit_and_an_offset_moves_the_epochs(connect, open_session):
    late = replace(recording(), markers=[m._replace(time=m.time + 0.25) for m in recording().markers])
    with Sender(late, labelled=False) as sender:
        session = open_session(eeg={"stream": sender.name, "stall_seconds": 60}, markers=sender.markers_name)
        assert "does not fit" in session.until(lambda s: s["eeg"] and s["markers"]["stream"])["message"]
        before = session.call("GET", "/settings")
        for wrong in (
            {"eeg": {"channels": ["Oz9"]}},
            {"eeg": {"lables": []}},
            {"calibration": {"prior": "/x"}},
        ):
            assert session.refusal("PATCH", "/settings", {"note": "lost", **wrong})[0] in (404, 422)
        assert session.call("GET", "/settings") == before
        named = {"labels": recording().layout.labels, "units": "uV"}
        session.call("PATCH", "/settings", {"eeg": named, "markers": {"offset": -0.25}})
        sender.send()
        expected = [result.score for result in results(recording())]
        assert [r["score"] for r in session.scores(len(expected))] == pytest.approx(expected, abs=1e-3)


def test_another_stream_is_taken_up_and_never_mixed_with_the_last(connect):
    first, session = connect()
    first.send(10)
    count = sum(result.time < 10 for result in results(recording()))
    session.until(lambda status: status["results"] + status["markers"]["pending"] >= count)
    with Sender(recording(seed=1)) as second:
        session.call("PATCH", "/settings", {"eeg": second.name, "markers": second.markers_name})
        assert session.status()["results"] == count
        first.send(20)
        session.until(lambda status: status["eeg"] and status["markers"]["stream"] == second.markers_name)
        second.send()
        expected = [result.score for result in results(recording(seed=1))]
        got = session.scores(count + len(expected))[count:]
    assert [result["score"] for result in got] == pytest.approx(expected, abs=1e-3)


def test_the_simulator_is_found_and_can_be_chosen(service, open_session):
    name, session = unique(), open_session(eeg=unique(), markers="none")
    started = service.call("POST", "/v1/simulator", {"name": name, "paradigm": "speller"})
    assert service.http.post("/v1/simulator").status_code == 409
    assert service.call("GET", "/v1/simulator") == started
    streams = {stream["name"]: stream for stream in service.call("GET", "/v1/streams")["streams"]}
    assert (streams[name]["role"], streams[name]["labels"]) == ("eeg", list(model().info.channels))
    session.call("PATCH", "/settings", {"eeg": started["eeg"], "markers": started["markers"]})
    wait_for(lambda: session.status()["statuses"].get("ok"))
    assert not service.call("DELETE", "/v1/simulator")["running"]
    session.until_state("stalled")


def test_the_config_reads_back_and_presets_are_listed(service, open_session, tmp_path):
    session = open_session(eeg=unique(), markers="none", participant=NAME)
    change = {
        "presets": ["openbci-cyton", "muse", "errp"],
        "selection": {"items": 3, "groups": {"1": [1, 2]}},
    }
    settings = session.call("PATCH", "/settings", change)
    assert (settings["eeg"]["labels"], settings["eeg"]["units"]) == ([], "uV")
    (tmp_path / "c.toml").write_bytes(service.http.get(f"{session.path}/config").content)
    assert load_config([tmp_path / "c.toml"], {}).model_dump(mode="json", include=set(settings)) == settings
    listed = service.call("GET", "/v1/presets")["presets"]
    assert [preset["name"] for preset in listed] == [preset.name for preset in all_presets()]
    assert service.call("GET", "/v1/presets/eeg-expy")["settings"]["markers"]["target"] == ["2"]
    assert "Did you mean muse" in session.refusal("PATCH", "/settings", {"presets": ["musee"]})[1]


def test_a_new_session_lays_its_settings_over_its_presets(service):
    name, body = unique(), {"eeg": unique(), "presets": ["eeg-expy"], "markers": {"nontarget": ["7"]}}
    service.call("POST", "/v1/sessions", {"name": name, **body})
    markers = service.session(name).call("GET", "/settings")["markers"]
    service.call("DELETE", f"/v1/sessions/{name}")
    assert (markers["target"], markers["nontarget"]) == (["2"], ["7"])


TEXTS = st.text("aZ1 .=#'\"\\\n\t\0\xa0\xe9\u4e2d", min_size=1, max_size=8)


@hypothesis.settings(max_examples=20)
@given(TEXTS, TEXTS, st.dictionaries(TEXTS, st.sampled_from(["target", "flash/3"]), max_size=3))
def test_any_text_survives_the_config(tmp_path_factory, participant, label, table):
    settings = SessionSettings(participant=participant, eeg={"labels": [label]}, markers={"map": table})
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text(text := config_text(settings), encoding="utf-8")
    assert "server" not in tomllib.loads(text)
    assert not changes.difference(settings, load_config([path], {}))


@pytest.mark.parametrize(
    ("edits", "flags", "expected"),
    [
        ({}, {}, {}),
        ({"note": "n"}, {}, {"eeg": "A", "note": "n"}),
        ({"note": "n", "participant": "P"}, {"note": "m"}, {"note": "m", "participant": "P"}),
        ({"eeg": {"units": "V"}}, {"eeg": "A"}, {"eeg": {"stream": "A", "units": "V"}}),
        ({"eeg": {"units": "V"}}, {"eeg": "B"}, {"eeg": "B"}),
        ({"markers": {"target": "1"}}, {"markers": {"nontarget": "1"}}, {"markers": {"nontarget": "1"}}),
        ({"selection": {"items": 4}}, {"selection": {"grid": "2x3"}}, {"selection": {"grid": "2x3"}}),
    ],
)
def test_a_restart_keeps_what_was_changed_and_flags_win(edits, flags, expected):
    last = SessionSettings(eeg="A")
    restarted = changes.restarted(changes.changed(last, edits), last, SessionSettings(**flags))
    assert restarted.model_dump() == SessionSettings(**expected).model_dump()
