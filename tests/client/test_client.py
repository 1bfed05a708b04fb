"""The client against a real service."""

import json
import math
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from itertools import islice

import numpy as np
import pytest
from pylsl import local_clock

from bci_online.client import Client, _sender
from bci_online.core import limits
from bci_online.storage.model_file import load_model, save_model
from tests.client.helpers import TOKEN, failure
from tests.client.relay import Relay
from tests.helpers import model, recording, results, unique, wait_for


@pytest.fixture
def connect(service, open_session):
    """Make clients, which are closed before their sessions."""
    with ExitStack() as clients:
        yield lambda url=service.url, **options: clients.enter_context(
            Client(url, **{"timeout": 60} | options)
        )


@pytest.fixture
def relay(service):
    with Relay(service) as running:
        yield running


def test_events_are_scored_in_order_at_their_onsets(connect, headset):
    bci = connect(clock=lambda: local_clock() - 5000)
    assert bci.wait_until_running()["eeg"]["name"] == headset.name
    onsets = local_clock() + np.array([0.2, 0.3, 1.3])
    headset.stimulate(onsets[2], "target")
    ids = [bci.send(f"flash/{n}", onset - 5000) for n, onset in enumerate(onsets, 1)]
    scored = list(islice(bci.results, 3))
    assert [(result.id, result.marker) for result in scored] == [(ids[n], f"flash/{n + 1}") for n in range(3)]
    assert [result.time for result in scored] == pytest.approx(onsets, abs=0.05)
    assert {(result.status, result.model) for result in scored} == {("ok", model().id)}
    assert scored[2].score > max(scored[0].score, scored[1].score)
    assert bci.results.poll() == []
    assert failure(bci.results.get, 0).code == "timeout"


def test_the_clock_is_kept_in_step_in_the_background(connect):
    shift = [0.0]
    bci = connect(clock=lambda: time.perf_counter() + shift[0])
    shift[0] = 1000.0
    assert bci.lsl_time() > local_clock() + 900
    assert wait_for(lambda: abs(bci.lsl_time() - local_clock()) < 0.05)


def test_selections_name_the_attended_item(connect, headset):
    bci = connect()
    bci.start_selecting(items=3, prior=np.ones(3), max_flashes=12)
    bci.send("select/2")
    start = time.perf_counter() + 0.2
    for n in range(12):
        item, onset = n % 3 + 1, start + 0.2 * n
        headset.stimulate(bci.lsl_time(onset), "target" if item == 2 else "nontarget")
        bci.send(f"flash/{item}", onset)
    (choice,) = wait_for(bci.selections.poll)
    assert (choice.item, choice.truth) == (2, 2)
    assert bci.stop_selecting()["settings"] is None


def test_settings_text_and_the_next_prior(connect, open_session, headset, tmp_path):
    name = "Ann & Bo?"
    bci = connect(session=open_session(eeg=headset.name, model=model().id, record=True).name)
    bci.wait_until_running()
    keys = {"items": 2, "keys": "AB", "attending": True}
    changed = bci.change_settings(participant=name, selection=keys, markers={"map": {"f": "flash"}})
    assert changed == bci.settings()
    bci.set_text("X")
    bci.set_next_prior(np.array([0, 1]))
    bci.send("select")
    onset = time.perf_counter() + 0.2
    headset.stimulate(bci.lsl_time(onset), "target")
    bci.send("f/2", onset)
    choice = bci.selections.get(60)
    assert (choice.key, choice.text, bci.text()) == ("B", "XB", "XB")
    assert bci.results.get(60).amplitude is None
    assert bci.health()["state"] in ("unknown", "ok")
    (kept,) = wait_for(lambda: bci.recordings(participant=name))
    bci.download_recording(kept["name"], tmp_path / "kept.xdf")
    assert (tmp_path / "kept.xdf").read_bytes().startswith(b"XDF:")
    assert bci.models(participant=name) == []

    bci.start_calibration()
    bci.send("target")
    wait_for(lambda: bci.calibration_status()["targets"])
    assert failure(bci.cancel_fit).code == "conflict"
    bci.change_settings(participant="Cy")
    assert bci.calibration_status()["state"] == "paused"
    bci.change_settings(participant=name)
    assert bci.resume_calibration()["state"] == "collecting"


def test_models_go_up_and_down_and_swap(connect, tmp_path):
    bci, other = connect(), model("lda")
    save_model(other, tmp_path / "up")
    assert bci.upload_model(tmp_path / "up")["id"] == other.id
    assert {entry["id"] for entry in bci.models()} >= {other.id, model().id}
    bci.download_model(other.id, tmp_path / "down")
    assert load_model(tmp_path / "down").id == other.id
    assert bci.swap(other.id)["model"] == other.id
    assert bci.rollback()["model"] == model().id
    assert failure(bci.upload_model, tmp_path / "absent").code == "file"
    assert failure(bci.download_model, other.id, tmp_path).code == "file"
    assert failure(bci.download_model, "no model?", tmp_path / "down").code == "not_found"


def test_raw_samples_score_as_they_do_offline(connect):
    recorded = recording(seed=1, seconds=8)
    samples, rate = recorded.samples.copy(), recorded.layout.rate
    expected = results(recorded)[:-20]
    onsets = np.array([round(result.time * rate) for result in expected])
    samples[-10] = np.nan
    scored = connect().score(model().id, samples.T, recorded.layout.labels, onsets, rate=rate, units="uV")
    assert len(expected) > 20
    assert [result.score for result in scored] == pytest.approx([r.score for r in expected], abs=1e-3)


def test_a_calibration_counts_only_what_follows_its_start(connect):
    bci = connect()
    bci.send("target")
    assert bci.start_calibration(detector="lda")["detector"] == "lda"
    bci.send("nontarget")
    wait_for(lambda: bci.calibration_status()["nontargets"])
    assert bci.calibration_status()["targets"] == 0
    assert bci.discard_calibration()["state"] == "idle"


def test_errors_carry_the_services_words(connect, service):
    bci = connect()
    error = failure(bci.fit)
    assert (error.code, str(error)) == ("conflict", service.session().refusal("POST", "/calibration/fit")[1])
    assert "Did you mean 'detector'" in str(failure(bci.start_calibration, detecter="lda"))
    assert "cannot be sent" in str(failure(bci.start_calibration, params=object()))
    assert failure(connect, session="absent").code == "not_found"
    assert failure(connect, token="wrong").code == "unauthorized"
    for bad in [("",), ("x" * 1001,), ("flash", math.nan), ("flash", math.inf)]:
        assert failure(bci.send, *bad).code == "invalid"


def test_the_token_can_be_given_and_proxies_are_ignored(connect, relay, monkeypatch):
    relay.down = True
    monkeypatch.delenv("BCI_ONLINE_TOKEN")
    for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
        monkeypatch.setenv(name, relay.url)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    assert connect(token=TOKEN).status()["name"] == "main"


def test_waiting_in_vain_says_why(connect, open_session):
    session = open_session(eeg=(stream := unique()))
    session.until(lambda status: stream in status["message"])
    error = failure(connect(session=session.name).wait_until_running, 0)
    assert error.code == "timeout"
    assert stream in str(error)


def test_an_outage_and_lost_answers_lose_and_repeat_nothing(relay, connect, open_session, caplog):
    session = open_session()
    bci = connect(relay.url, session=session.name)
    relay.down, relay.lost_answers = True, 2
    ids = [bci.send("flash") for _ in range(250)]
    assert bci.results.poll() == []
    wait_for(lambda: "keeps trying" in caplog.text)
    relay.down = False
    bci.flush()
    assert [len(batch) for batch in relay.posts] == [100, 100, 100, 100, 50]
    assert [result.id for result in islice(bci.results, 250)] == ids
    status = session.status()
    assert status["results"] + status["markers"]["pending"] == 250


def test_a_lasting_outage_surfaces_everywhere(relay, open_session, monkeypatch):
    monkeypatch.setattr(_sender, "MAX_QUEUED", 3)
    bci = Client(relay.url, session=open_session().name, timeout=2)
    relay.down = True
    for _ in range(3):
        bci.send("flash")
    assert failure(bci.send, "flash").code == "queue_full"
    assert failure(bci.results.get, 60).code == "unreachable"
    assert bci.results.poll() == []
    assert "not delivered: 3. No answer from" in str(failure(bci.close))
    assert failure(bci.send, "flash").code == failure(bci.results.get).code == "closed"


def test_refused_events_and_a_restart_are_reported_in_their_place(connect, open_session):
    session = open_session()
    bci = connect(session=session.name)
    before = bci.send("flash")
    assert bci.results.get(60).id == before
    session.call("DELETE")
    bci.send("flash")
    error = failure(bci.flush)
    assert error.code == "not_found"
    assert "lost: 1" in str(error)
    open_session(session.name)
    ids = [bci.send("flash") for _ in range(2)]
    assert failure(bci.results.get, 60).code == "restarted"
    assert [(result.seq, result.id) for result in islice(bci.results, 2)] == list(enumerate(ids, 1))


def test_clearing_drops_earlier_results_whether_fetched_or_not(connect, open_session):
    session = open_session()
    bci = connect(session=session.name)
    for count in (150, 301):
        for _ in range(150):
            bci.send("flash")
        session.until(lambda status, count=count: status["results"] == count)
        bci.results.clear()
        new = bci.send("flash")
        assert bci.results.get(60).id == new


def test_a_flood_is_paced_and_a_late_reader_is_told_what_it_missed(connect, open_session):
    session, count = open_session(), limits.KEPT_RESULTS + 1000
    bci = connect(session=session.name)
    for _ in range(count // 3000):
        for _ in range(3000):
            bci.send("flash")
        bci.flush()
    session.until(lambda status: status["results"] == count)
    error = failure(bci.results.get, 60)
    assert error.code == "missed"
    assert "1000 were missed" in str(error)
    assert [result.seq for result in islice(bci.results, 1200)] == list(range(1001, 2201))


def test_fields_from_a_newer_service_are_passed_over(relay, connect, open_session):
    def with_more(content):
        return json.dumps(json.loads(content, object_hook=lambda fields: {"new": 1, **fields})).encode()

    relay.rewrite = with_more
    bci = connect(relay.url, session=open_session().name)
    assert bci.send("flash") == bci.results.get(60).id
    relay.rewrite = lambda _: b"<html>"
    assert "is not bci-online" in str(failure(bci.status))


def test_closing_delivers_the_events_and_ends_the_threads(service, open_session):
    session, others, seen = open_session(), set(threading.enumerate()), []
    with Client(service.url, session=session.name) as bci:
        reader = threading.Thread(target=seen.extend, args=(bci.selections,))
        reader.start()
        for n in range(300):
            bci.send(n % 2)
    assert session.status()["markers"]["ignored"] == {"0": 150, "1": 150}
    wait_for(lambda: set(threading.enumerate()) <= others)
    assert seen == []


def test_a_program_that_forgets_to_close_loses_nothing(service, open_session):
    session = open_session()
    script = (
        "import sys; from bci_online.client import Client; "
        "bci = Client(sys.argv[1], session=sys.argv[2]); [bci.send('note') for _ in range(1000)]"
    )
    subprocess.run([sys.executable, "-c", script, service.url, session.name], check=True)
    assert session.status()["markers"]["ignored"] == {"note": 1000}
