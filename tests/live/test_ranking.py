"""A ranking in a live session, through a real server and LSL."""

import json

import pylsl
import pytest
from websockets.sync.client import connect as open_feed

from bci_online.client import Client
from bci_online.pipeline.ranking import rank_results
from tests.helpers import Service, results, wait_for
from tests.live.sender import Sender
from tests.pictures import PICTURES, WANTED, rapid_model, series


def test_a_ranking_reaches_rest_the_feed_lsl_and_the_client_and_is_the_recordings(connect, service):
    recorded = series()
    sender, session = connect(recorded, model=service.upload(rapid_model()))
    assert session.call("GET", "/ranking") == {"active": False, "warnings": [], "ranking": []}
    assert session.refusal("POST", "/ranking/flashes", {})[0] == 409
    assert session.refusal("PUT", "/ranking", {"items": 0})[0] == 422
    assert session.call("PUT", "/ranking", {"items": PICTURES})["unseen"] == PICTURES
    (flash,) = session.call("POST", "/ranking/flashes", {"count": 1, "pace": 0.1, "new": True})["flashes"]
    assert flash["marker"] == "flash/{}".format(*flash["items"])

    found = pylsl.resolve_byprop("name", f"bci-online-{session.name}-ranking", timeout=30)
    inlet, count = pylsl.StreamInlet(found[0]), len(recorded.markers)
    inlet.open_stream(30)
    with open_feed(session.feed_url, proxy=None) as feed:
        sender.send()
        said = wait_for(lambda: (m := json.loads(feed.recv(60))).get("flashes") == count and m, blocks=True)
    wait_for(lambda: json.loads(inlet.pull_sample(60)[0][0]) | {"type": "ranking"} == said, blocks=True)

    with Client(service.url, session=session.name) as client:
        ranking = client.ranking()
        assert ranking["ranking"][:20] == said["ranking"]
        assert {row["item"] for row in client.ranking(WANTED)["ranking"]} == set(range(1, WANTED + 1))
        offline = rank_results(results(recorded, rapid_model()), rapid_model()).standing.probabilities
        live = [row["probability"] for row in sorted(ranking["ranking"], key=lambda row: row["item"])]
        assert live == pytest.approx(offline, abs=0.02)
        assert ranking["warnings"] == []
        assert len(client.next_pictures(30)) == client.ranking(0, wait=0)["awaited"] == 30
        first_file = session.status()["recording"]
        assert client.start_ranking(100_000)["flashes"] == 0
        assert session.status()["recording"] != first_file
        client.start_selecting(grid="6x6")
        session.call("POST", "/events?wait=true", {"marker": "flash/3", "time": sender.time(39)})
        assert "1 flashes were left out" in client.ranking(0)["warnings"][0]
        assert len(client.ranking()["ranking"]) == 100_000
        assert not client.stop_ranking()["active"]


def test_a_ranking_outlives_a_kill_and_belongs_to_its_person(tmp_path):
    recorded = series(seconds=12)
    with Sender(recorded) as sender:
        streams = "--eeg", sender.name, "--markers", sender.markers_name
        with Service(tmp_path, *streams) as service:
            session = service.session()
            session.call("PATCH", "/settings", {"participant": "Ann"})
            session.call("PUT", "/model", {"id": service.upload(rapid_model())})
            session.until_state("running")
            session.call("PUT", "/ranking", {"name": "boats"})
            sender.send()
            session.scores(len(recorded.markers))
            before = session.call("GET", "/ranking")
            service.kill()
    assert (before["flashes"], before["name"]) == (len(recorded.markers), "boats")
    (path,) = service.folder.glob("rankings/*")
    path.write_bytes(path.read_bytes() + b"torn")

    with Service(tmp_path, *streams) as service:
        session = service.session()
        assert session.call("GET", "/ranking") == before
        session.call("PATCH", "/settings", {"participant": "Bob"})
        assert not session.call("GET", "/ranking")["active"]
        session.call("PATCH", "/settings", {"participant": "ann"})
        assert session.call("GET", "/ranking") == before
        session.call("PATCH", "/settings", {"participant": "Bob"})
        session.call("PUT", "/ranking")
        listed = service.call("GET", "/v1/participants")["participants"]
        assert [(each["name"].lower(), each["rankings"]) for each in listed] == [
            ("ann", ["main"]),
            ("bob", ["main"]),
        ]
        service.call("DELETE", "/v1/participants/Ann")
        assert not path.exists()
        assert session.call("GET", "/ranking")["active"]
        session.call("DELETE")
        assert not any(service.folder.glob("rankings/*"))
    assert "Traceback" not in service.log.read_text()
