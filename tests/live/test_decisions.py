"""Decisions and late labels, through real LSL and a real server."""

import json

import pylsl
import pytest
from websockets.sync.client import connect as open_socket

import bci_online
from bci_online.client import Client, ClientError
from bci_online.core.labels import KINDS
from bci_online.core.markers import parse_marker
from tests.helpers import model, recording, unique, wait_for


def trials(recorded):
    return [(m.time, KINDS[parse_marker(m.text).label]) for m in recorded.markers if m.text != "select"]


@pytest.mark.filterwarnings("ignore::bci_online.BciWarning")
def test_labels_by_every_way_move_the_threshold_and_the_recording_replays_to_the_same(connect, service):
    recorded = recording(1, 40, "oddball", amplitude=3.0)
    source, session = connect(recorded, false_alarms=0.3)
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"bci-online-{session.name}", timeout=60)[0])
    inlet.open_stream(60)
    session.call("POST", "/calibration")
    truths, before = trials(recorded), session.call("GET", "/decisions")
    assert before["score"] == before["expected"]["score"] == model().threshold(0.3).score
    with (
        Client(service.url, session=session.name, timeout=60) as client,
        open_socket(session.feed_url, max_queue=None) as feed,
    ):
        for n, (onset, truth) in enumerate(truths):
            if n == 8:
                client.change_settings(false_alarms=0.2)
            session.call("POST", "/events", {"marker": "flash", "time": source.time(onset), "id": f"t{n}"})
            if n % 5 == 0 and n % 4 != 3:  # Before its result, and wrongly at first.
                session.call("POST", "/labels", {"id": f"t{n}", "label": KINDS[truth == "nontarget"]})
            source.send(onset + 1, markers=False)
            result = client.results.get(60)
            if n % 4 == 0:
                session.call("POST", "/labels", [{"id": f"t{n}", "label": truth}])
            elif n % 4 == 1:
                client.label(result if n % 8 == 1 else result.id, truth)
            elif n % 4 == 2:
                feed.send(json.dumps({"id": f"t{n}", "label": truth}))
            else:
                source.mark("label/" + truth + "/0.2" * (n % 8 == 3), onset + 0.2)
            if n % 4 == 3:  # A marker on LSL counts from its stamp on, so it must not lag behind that.
                known = n + 1 - 8 * (n >= 8)
                wait_for(
                    lambda known=known: sum(map(client.decisions().get, ("targets", "nontargets"))) == known
                )
        targets = sum(truth == "target" for _, truth in truths)
        counts = {"targets": targets, "nontargets": len(truths) - targets}
        for route in ("/calibration", "/averages"):
            session.until(lambda answer: answer.items() >= counts.items(), route)
        session.until(lambda now: now["targets"] + now["nontargets"] == len(truths) - 8, "/decisions")
        sent = [json.loads(feed.recv(60)) for _ in truths]
    live = session.scores(len(truths))
    detected = [result["detected"] for result in live]
    assert set(detected) == {True, False}
    assert [json.loads(inlet.pull_sample(60)[0][0])["detected"] for _ in truths] == detected
    assert [each["detected"] for each in sent if each["type"] == "result"][:9] == detected[:9]
    assert session.call("GET", "/decisions")["score"] != before["score"]
    session.until(lambda status: (status["health"]["recent_auc"] or 0) > 0.8)
    fitted = session.call("POST", "/calibration/fit", {"activate": False})
    assert fitted["quality"].items() >= counts.items()
    assert fitted["auc"] > 0.8

    path = service.folder / "recordings" / session.status()["recording"]
    session.call("DELETE")
    again = bci_online.Model(model()).score(path, false_alarms=0.2)
    assert again.detected.tolist()[8:] == detected[8:]
    assert [KINDS[label] for label in again.labels] == [truth for _, truth in truths]


def test_what_cannot_be_done_is_refused_with_the_reason(connect, service):
    source, session = connect(recording(1, 40, "oddball", amplitude=3.0))
    events = [{"marker": marker, "time": source.time(3), "id": marker} for marker in ("flash", "select")]
    session.call("POST", "/events", events)
    source.send(5, markers=False)
    assert session.scores(1)[0]["detected"] is None
    for body, code, words in [
        ({"id": "nope", "label": "target"}, 404, "No event"),
        ({"time": source.time(4), "label": "target"}, 404, "no stimulus at"),
        ({"id": "select", "label": "target"}, 422, "no stimulus"),
        ({"id": "flash", "label": "error"}, 422, "nontarget"),
        ({"label": "target"}, 422, "id or"),
    ]:
        status, message = session.refusal("POST", "/labels", body)
        assert (status, words in message) == (code, True), message
    assert "needs 2995 non-target" in session.refusal("PATCH", "/settings", {"false_alarms": 0.001})[1]
    new = {"name": unique(), "model": model().id, "false_alarms": 0.001}
    assert "needs 2995 non-target" in service.http.post("/v1/sessions", json=new).text

    session.call("PATCH", "/settings", {"participant": unique()})
    with Client(service.url, session=session.name, timeout=60) as client:
        client.label("flash", "target")
        with pytest.raises(ClientError, match="too late") as refused:
            client.flush()
        assert refused.value.code == "too_late"
        rows, channels = source.recorded.samples[:1280].tolist(), model().info.channels
        (result,) = client.score(model().id, rows, channels, [768], false_alarms=0.1)
        assert result.detected == (result.score > model().threshold(0.1).score)
    source.mark("label/target/900", 5)
    session.until_warning("1 labels were not used")
