import json
import socket
import subprocess

import numpy as np
import pylsl
import pytest
import pyxdf
from websockets.sync.client import connect as websocket

from bci_online.core import limits
from bci_online.sources.lsl.loopback import write_loopback_config
from bci_online.storage.model_file import save_model
from tests.helpers import Service, model, recording, results, rows, wait_for, write_xdf
from tests.processes import COMMAND, run


def messages(feed, kind, count):
    found = []
    while len(found) < count:
        message = json.loads(feed.recv(60))
        found += [message] if message.pop("type") == kind else []
    return found


def replay_equals_score(tmp_path, recorded_path, model_path, count):
    env = {"LSLAPICFG": str(write_loopback_config(tmp_path))}  # Here, these are the only streams.
    with Service(tmp_path, "--model", model_path, env=env) as service:
        session = service.session()
        assert session.status()["state"] == "waiting"
        with subprocess.Popen(
            [*COMMAND, "replay", recorded_path, "--speed", "15"], env=service.env
        ) as replay:
            try:
                live = session.scores(count)
            finally:
                replay.terminate()
    (written,) = service.folder.glob("recordings/*.xdf")
    for path in (recorded_path, written):
        offline = rows(run("score", path, "--model", model_path).stdout)
        assert [*offline[0], "detected"] == list(live[0])  # A table has it only if a rate was asked.
        assert [(int(r["seq"]), r["marker"], float(r["score"])) for r in offline] == [
            (r["seq"], r["marker"], r["score"]) for r in live
        ]


def test_each_trials_amplitude_goes_out_on_every_way(connect, service):
    fitted, recorded = model("wavelet-lmm"), recording(seconds=12)
    expected = [result.amplitude for result in results(recorded, fitted)]
    sender, session = connect(recorded, model=service.upload(fitted))
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"bci-online-{session.name}", timeout=30)[0])
    inlet.open_stream(30)
    sender.send()
    with websocket(f"{session.feed_url}?after=0", proxy=None) as feed:
        on_feed = messages(feed, "result", len(expected))
    on_lsl = [json.loads(inlet.pull_sample(30)[0][0]) for _ in expected]
    assert np.std(expected[:50]) > 0
    for found in (session.scores(len(expected)), on_feed, on_lsl):
        assert [result["amplitude"] for result in found] == expected


def test_replay_into_a_bare_serve_gives_the_scores_of_score(tmp_path):
    save_model(model(), tmp_path / "model")
    recorded = write_xdf(recording(), tmp_path / "run.xdf")
    replay_equals_score(tmp_path, recorded, tmp_path / "model", len(results(recording())))


def test_replay_of_real_eeg_gives_the_scores_of_score(data, tmp_path):
    folder = data / "corpus/speller/p8"
    run(
        "calibrate",
        folder / "run1_raw.fif",
        "-o",
        tmp_path / "model",
        "--detector",
        "wavelet-lmm",
        check=True,
    )
    replay_equals_score(tmp_path, folder / "run2_raw.fif", tmp_path / "model", 900)


def test_rest_the_websocket_and_lsl_give_the_same_results_and_selections(connect):
    sender, session = connect(selection={"grid": "6x6"})
    names = f"bci-online-{session.name}", f"bci-online-{session.name}-selections"
    scores, choices = (pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0]) for name in names)
    for inlet in (scores, choices):
        inlet.open_stream(30)
    assert scores.info(30).type() == "Scores"
    expected = results(recording())
    with (
        websocket(session.feed_url, max_queue=None) as feed,
        websocket(session.feed_url, max_queue=None) as other,
    ):
        assert messages(feed, "state", 1)[0]["state"] == "running"
        sender.send()
        by_rest = session.scores(len(expected))
        assert messages(feed, "result", len(expected)) == by_rest
        first = session.call("GET", "/selections")["selections"][0]
        assert messages(other, "selection", 1) == [first] == [json.loads(choices.pull_sample(30)[0][0])]
    assert [json.loads(scores.pull_sample(30)[0][0]) for _ in expected] == by_rest
    assert [(r["time"], r["score"]) for r in by_rest] == [(sender.time(r.time), r.score) for r in expected]
    assert first["item"] == first["truth"] == 8  # H
    assert session.call("GET", "/selection")["summary"]["accuracy"] == 1
    page = session.call("GET", "/scores?after=10&limit=5")
    assert (page["scores"], page["next"], page["missed"]) == (by_rest[10:15], 15, 0)
    assert f'bci_online_results_total{{session="{session.name}",status="ok"}} {len(expected)}' in (
        session.service.http.get("/metrics").text
    )
    averages = session.call("GET", "/averages")
    assert averages["targets"] == sum(r.stimulus.label for r in expected)
    assert np.shape(session.call("GET", "/signal?seconds=2")["samples"]) == (8, 128)


def test_events_by_rest_and_websocket_are_scored_once_and_recorded(connect):
    sender, session = connect(markers={"stream": "none"})
    first, second, third = results(recording())[:3]
    sender.send(5, markers=False)
    event = {"marker": "flash", "time": sender.time(first.time), "id": "a"}
    answer = session.call("POST", "/events?wait=true", event)
    assert (answer["seq"], answer["score"], answer["id"]) == (1, first.score, "a")
    assert session.call("POST", "/events", [event, {"marker": "hello"}]) == {
        "accepted": 1,
        "duplicates": 1,
        "unscored": 1,
    }
    batch = [event, {"marker": "select"}, {"marker": "target/3", "time": sender.time(second.time)}]
    repeated, ignored, scored = session.call("POST", "/events?wait=true", batch)
    assert (repeated, ignored["status"], scored["score"]) == (answer, "ignored", second.score)
    with websocket(f"{session.feed_url}?after=2") as feed:
        feed.send("not json")
        assert "Invalid JSON" in messages(feed, "error", 1)[0]["error"]["message"]
        feed.send(json.dumps({"marker": "flash", "time": sender.time(third.time)}))
        assert messages(feed, "result", 1)[0]["score"] == third.score
    future = {"marker": "flash", "time": sender.time(200)}
    assert session.call("POST", "/events?wait=true&timeout=0", future)["status"] == "pending"
    status = session.status()
    assert status["markers"]["ignored"] == {"hello": 1}
    session.call("DELETE")
    streams = pyxdf.load_xdf(session.service.folder / "recordings" / status["recording"])[0]
    texts = {s["info"]["type"][0]: [row[0] for row in s["time_series"]] for s in streams}
    assert texts["Markers"] == ["flash", "hello", "select", "target/3", "flash", "flash"]
    assert [json.loads(text)["status"] for text in texts["Scores"]] == ["ok", "ok", "ok", "no_data"]


def test_a_hundred_swaps_lose_and_repeat_nothing(connect, service):
    models = [model(), model("wavelet-lmm"), model(band=(1.0, 12.0), window=(-0.1, 0.6))]
    ids = [service.upload(each) for each in models]
    sender, session = connect()
    for swap in range(1, 101):
        sender.send(0.375 * swap)
        if swap % 5:
            assert session.call("PUT", "/model", {"id": ids[swap % 3]})["model"] == ids[swap % 3]
        else:
            assert session.call("POST", "/model/rollback")["model"] == ids[(swap - 2) % 3]
    sender.send()
    offline = {each.id: results(recording(), each) for each in models}
    live = session.scores(len(offline[ids[0]]))
    assert [r["seq"] for r in live] == list(range(1, len(offline[ids[0]]) + 1))
    assert {r["model"] for r in live} == set(ids)
    for index, result in enumerate(live):
        assert result["score"] == pytest.approx(offline[result["model"]][index].score, abs=1e-4)
    path = service.folder / "recordings" / session.status()["recording"]
    session.call("DELETE")
    (log,) = (s["time_series"] for s in pyxdf.load_xdf(path)[0] if s["info"]["type"] == ["Log"])
    events = [json.loads(text)["event"] for (text,) in log]
    assert (events.count("swap"), events.count("rollback")) == (80, 20)


def test_a_model_that_does_not_fit_is_refused_and_the_old_one_stays(connect, service):
    sender, session = connect()
    code, message = session.refusal("PUT", "/model", {"id": service.upload(model(n_channels=16))})
    assert code == 422
    assert "has no channel" in message
    assert session.refusal("PUT", "/model", {"id": "0" * 16})[0] == 404
    assert session.refusal("POST", "/model/rollback")[0] == 409
    assert service.http.delete(f"/v1/models/{model().id}").status_code == 409
    sender.send(3)
    assert session.scores(1)[0]["model"] == model().id


def test_a_client_that_stops_reading_slows_nobody_and_is_told_what_it_missed(connect):
    sender, session = connect(markers={"stream": "none"})
    sender.send(3, markers=False)
    host, port = session.service.url.removeprefix("http://").split(":")
    link = socket.socket()
    link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    link.connect((host, int(port)))
    batch = [{"marker": "flash/" + "x" * 900, "time": sender.time(1)}] * 1000
    total = limits.KEPT_RESULTS + 1000
    with websocket(session.feed_url, sock=link, max_queue=1, ping_interval=None, close_timeout=0.1):
        for _ in range(total // 1000):
            wait_for(lambda: session.service.http.post(f"{session.path}/events", json=batch).is_success)
        session.until(lambda status: status["results"] == total)
    page = session.call("GET", "/scores?after=0&limit=1")
    assert (page["missed"], page["scores"][0]["seq"]) == (1000, 1001)
    assert "older than what is kept" in page["warning"]
    with websocket(f"{session.feed_url}?after={total - 2}") as feed:
        assert [r["seq"] for r in messages(feed, "result", 2)] == [total - 1, total]


@pytest.mark.parametrize("seconds", [4, 40])  # The larger request goes to a worker process.
def test_raw_samples_are_scored_without_lsl(service, seconds):
    recorded = recording()
    expected = [r for r in results(recorded) if r.time < seconds - 1][::-1]
    samples, channels = recorded.samples[: seconds * 256, ::-1], recorded.layout.labels[::-1]
    body = {"channels": channels, "onsets": [round(r.time * 256) for r in expected] + [len(samples) - 1]}
    path = f"/v1/models/{service.upload(model())}/score"
    for values in (samples, samples.T):
        scored = service.call("POST", path, body | {"samples": values.tolist()})["scores"]
        assert [r["score"] for r in scored] == [r.score for r in expected] + [None]
    refused = service.http.post(path, json=body | {"samples": samples[:, :5].tolist()})
    assert "8 channels" in refused.json()["error"]["message"]
