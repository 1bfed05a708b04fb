"""What callers see across a restart. Numbers start from 1 again, and nobody may skip or repeat unawares."""

import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest
from websockets.sync.client import connect

from bci_online.live.feed import memory
from bci_online.live.feed.cursors import Cursors, Ending
from bci_online.live.feed.feed import Feed
from bci_online.live.feed.tickets import Event, Ticket
from bci_online.storage.folder import DataFolder
from bci_online.storage.journal import Journal
from tests.helpers import Service, unique, wait_for

# With no EEG, a stimulus gets no_data as soon as the session counts as stalled.
SETTINGS = {"eeg": {"stall_seconds": 0.1}, "selection": {"items": 2, "max_flashes": 1}, "participant": "Ann"}


def letter(number, run):
    return [{"marker": "select"}, {"marker": "flash/1", "id": f"{run}-{number}"}]


def work_until_it_stops(service, run, state):
    """Send events and follow the results as a plain REST caller does, noting all that was answered."""
    url = f"{service.url}/v1/sessions/main"
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as http, suppress(httpx.HTTPError):
        for number in range(10**6):
            http.post("/events", json=letter(number, run)).raise_for_status()
            state["taken"].append(letter(number, run)[1])
            for key in ("scores", "selections"):
                page = http.get(f"/{key}", params={"after": state[key]}).raise_for_status().json()
                state[key] = page["next"]
            time.sleep(0.01)


def test_a_plain_caller_skips_nothing_and_no_retry_is_scored_however_the_service_stops(tmp_path):
    rng, stream = random.Random(7), unique()
    state = {"scores": 0, "selections": 0, "taken": []}
    for run, stop in enumerate(["stop", "kill", "kill", "stop"]):
        flags = (
            ("--eeg", stream, "--markers", "none", "--participant", "Ann", "--note", "first")
            if run == 0
            else ()
        )
        with Service(tmp_path, *flags) as service, ThreadPoolExecutor() as pool:
            main = service.session()
            if run == 0:
                main.call("PATCH", "/settings", SETTINGS)
            else:
                check_what_came_back(main, stream, state, f"new{run}", websocket=run == 2)
            if run < 3:
                state["taken"], start = [], state["selections"]
                working = pool.submit(work_until_it_stops, service, run, state)
                wait_for(lambda start=start: state["selections"] > start)
                threading.Event().wait(rng.uniform(0, 1))
                getattr(service, stop)()
                working.result()
        assert "Traceback" not in service.log.read_text()


def check_what_came_back(main, stream, state, run, websocket):
    settings = main.call("GET", "/settings")
    assert (settings["eeg"]["stream"], settings["participant"], settings["note"]) == (stream, "Ann", "first")

    retried = state["taken"]
    assert main.call("POST", "/events", retried) == {"accepted": 0, "duplicates": len(retried), "unscored": 0}
    outcome = main.call("POST", "/events?wait=true", retried[-1])
    assert (outcome["status"], "restarted" in outcome["warning"]) == ("no_data", True)
    assert main.until_warning("repeat events from before the restart")

    count = state["scores"] + 5  # The new run has passed the caller's old place by the time that it returns.
    main.call("POST", "/events", [event for number in range(count) for event in letter(number, run)])
    this_run = main.until(lambda status: status["results"] == count)["run"]
    main.call("GET", f"/scores?after=0&run={this_run}")  # As an open dashboard does.
    ids = [f"{run}-{number}" for number in range(count)]
    if websocket:
        with connect(f"{main.feed_url}?after={state['scores']}") as feed:
            messages = [json.loads(feed.recv(60)) for _ in range(2 + 2 * count)]
        assert "restarted" in messages[1]["warning"]
        assert [message["id"] for message in messages if message["type"] == "result"] == ids
        assert sum(message["type"] == "selection" for message in messages) == count
    else:
        page = main.call("GET", f"/scores?after={state['scores']}&wait=30")
        assert ([score["id"] for score in page["scores"]], "restarted" in page["warning"]) == (ids, True)
    page = main.call("GET", f"/selections?after={state['selections']}&wait=30")
    assert [choice["selection"] for choice in page["selections"]] == list(range(1, count + 1))
    assert len(main.call("GET", "/scores?after=3&run=earlier")["scores"]) == count
    state["scores"] = state["selections"] = count
    assert main.call("GET", f"/scores?after={count}")["scores"] == []


def test_whose_place_is_whose():
    cursors = Cursors("now", Ending(30, 30))
    assert cursors.place(30, None)[:3] == (0, 0, 0)  # It gets the first new result as soon as there is one.
    assert cursors.place(20, None)[:3] == (0, 20, 10)
    assert cursors.place(31, None) == cursors.place(31, "now") == (31, 31, 0, None)
    for after in range(40):  # Another caller passes through 30, and that confuses neither.
        assert cursors.place(after, None) == (after, after, 0, None)
        cursors.moved(after, after + 1)
    assert cursors.place(30, None).after == 0
    assert (cursors.place(20, None).after, "ask again from 0" in cursors.place(20, None).warning) == (
        20,
        True,
    )
    assert Cursors("first", Ending()).place(30, None) == (30, 30, 0, None)


@pytest.fixture
def journal(tmp_path):
    folder = DataFolder(tmp_path)
    yield Journal(folder, "main")
    folder.close()


def test_only_a_true_retry_is_answered_from_before_and_a_torn_journal_is_read(journal, tmp_path, monkeypatch):
    event, feed = Event(marker="flash", id="1"), Feed(journal)
    feed.follow(event, Ticket("flash", 5.0, "1"), 1)
    feed.add_result('{"seq": 1, "score": 0.5, "warning": null}', 1)
    feed.close()
    with (tmp_path / "sessions" / "session-main.journal").open("ab") as file:
        file.write(b'\n[1]\n{"endings": 3}\n{"id": "2", "mar\xff')
    Feed(journal).close()  # A run with no results leaves what is known as it was.
    feed = Feed(journal)
    assert feed.memory.endings == ((1, 1), (0, 0))
    assert json.loads(feed.known(event).result)["score"] == 0.5
    assert not feed.known(Event(marker="target", id="1"))
    assert not feed.known(Event(marker="flash", id="1", time=9.0))
    monkeypatch.setattr(memory, "_RETRY_SECONDS", 0.0)
    assert not feed.known(event)
