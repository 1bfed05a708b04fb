"""Text and learning in a live session, through a real server and LSL."""

import json

import pylsl
import pyxdf
from websockets.sync.client import connect as open_feed

from tests.helpers import Service, model, recording, unique, wait_for
from tests.live.sender import Sender

KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,?!'-:;<"
TYPING = {"grid": "6x6", "keys": KEYS, "language": "en"}
LETTER_SECONDS = 16


def spelling(text):
    return recording(seconds=LETTER_SECONDS * len(text) + 2, text=text, amplitude=1.5, labelled=False)


def selections(session, count):
    return wait_for(lambda: len(found := session.call("GET", "/selections")["selections"]) >= count and found)


def test_the_text_reaches_rest_lsl_and_the_recording_and_outlives_the_settings(connect, service):
    sender, session = connect(spelling("HIM"), selection=TYPING)
    name = f"bci-online-{session.name}-selections"
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0])
    inlet.open_stream(30)
    with open_feed(session.feed_url, proxy=None) as feed:
        feed.recv(60)  # Its state, so it is listening.
        sender.send(2 * LETTER_SECONDS)
        wait_for(lambda: json.loads(feed.recv(60)).get("text") == "HI", blocks=True)
    made = selections(session, 2)
    assert [(s["key"], s["text"]) for s in made] == [("H", "H"), ("I", "HI")]
    assert [json.loads(inlet.pull_sample(30)[0][0]) for _ in made] == made
    status = session.call("GET", "/text")
    assert (status["text"], status["mended"], status["selection"]) == ("HI", [], 2)
    assert LETTER_SECONDS < status["seconds"] < 2 * LETTER_SECONDS
    assert status["characters_per_minute"] == 120 / status["seconds"]

    session.call("DELETE", "/selection")
    session.call("PUT", "/selection", TYPING | {"grid": "7x6", "suggestions": 6, "words": ["Hildegard"]})
    assert {"HIS", "HILDEGARD"} < set(session.call("GET", "/text")["suggestions"])
    assert session.call("PUT", "/text", {"text": "H"})["suggestions"][0] in ("HAVE", "HE")
    assert session.call("DELETE", "/text")["text"] == ""
    path = service.folder / "recordings" / session.status()["recording"]
    session.call("DELETE")
    (log,) = (s["time_series"] for s in pyxdf.load_xdf(path)[0] if s["info"]["type"] == ["Log"])
    events = [json.loads(text) for (text,) in log]
    assert [e["text"] for e in events if e["event"] == "selection"] == ["H", "HI"]
    assert [e["text"] for e in events if e["event"] == "text"][-3:] == ["HI", "H", ""]


def test_a_prior_holds_for_one_selection_and_resets_nothing(connect):
    sender, session = connect(spelling("HIM"), selection={"grid": "6x6", "max_flashes": 100})
    sender.send(LETTER_SECONDS)
    assert "key" not in selections(session, 1)[0]
    status = session.call("PUT", "/selection/prior", {"prior": [0] * 35 + [1]})
    assert status["summary"]["selections"] == 1
    sender.send()
    assert [(s["item"], s["decided"]) for s in selections(session, 3)] == [(8, True), (36, False), (13, True)]


def test_each_selection_gives_a_model_that_can_be_rolled_back(connect, service):
    sender, session = connect(spelling("HIM"), selection=TYPING | {"learn": True})
    models = [model().id]
    for letter in (1, 2, 3):
        sender.send(letter * LETTER_SECONDS)
        models.append(wait_for(lambda: (now := session.status()["model"]) not in models and now))
    assert session.call("GET", "/text")["text"] == "HIM"
    provenance = service.call("GET", f"/v1/models/{models[3]}")["provenance"]
    assert provenance["parent"] == models[2]
    assert provenance["adapted_epochs"] == sum(s["flashes"] for s in selections(session, 3))
    assert [session.call("POST", "/model/rollback")["model"] for _ in range(3)] == models[2::-1]


def test_a_model_that_cannot_learn_is_warned_of_and_still_types(connect, service):
    other = service.upload(model("wavelet-lmm"))
    sender, session = connect(spelling("HIM"), selection=TYPING | {"learn": True}, model=other)
    sender.send(LETTER_SECONDS)
    wait_for(lambda: any("Not learning" in warning for warning in session.status()["warnings"]))
    assert session.call("GET", "/text")["text"] == "H"


def test_refusals_change_nothing(open_session, service):
    session = open_session(eeg=unique(), markers="none", selection=TYPING)
    base = f"/v1/sessions/{session.name}"
    for path, body, message in (
        ("/selection", TYPING | {"language": "klingon"}, "no word list for the language 'klingon'"),
        ("/selection", TYPING | {"language": "ru", "keys": "+" * 36}, "can type almost no word"),
        ("/selection", {"grid": "6x6", "language": "en"}, "need keys"),
        ("/selection/prior", {"prior": [1, 2]}, "36 weights"),
    ):
        answer = service.http.put(base + path, json=body)
        assert answer.is_client_error
        assert message in answer.json()["error"]["message"]
    assert session.call("GET", "/selection")["settings"]["language"] == "en"
    session.call("DELETE", "/selection")
    assert service.http.put(f"{base}/selection/prior", json={"prior": [1] * 36}).status_code == 409
    assert "en" in service.call("GET", "/v1/languages")["languages"]


def test_the_text_survives_a_restart_but_not_a_change_of_participant(tmp_path):
    arguments = tmp_path, "--eeg", unique(), "--markers", "none"
    with Service(*arguments) as first:
        first.call("PATCH", "/v1/sessions/main/settings", {"participant": "A"})
        first.call("PUT", "/v1/sessions/main/text", {"text": "HELLO WOR"})
    with Service(*arguments) as second:
        assert second.call("GET", "/v1/sessions/main/text")["text"] == "HELLO WOR"
        second.call("PATCH", "/v1/sessions/main/settings", {"participant": "B"})
        assert second.call("GET", "/v1/sessions/main/text")["text"] == ""


def test_a_kill_loses_no_announced_letter_and_a_long_text_can_be_shortened(tmp_path):
    long = "AND SO ON " * 2000
    with (
        Sender(spelling("HIM")) as sender,
        Service(tmp_path, "--eeg", sender.name, "--markers", sender.markers_name) as first,
    ):
        session = first.session("main")
        session.call("PUT", "/model", {"id": first.upload(model())})
        session.call("PUT", "/selection", TYPING | {"language": None, "words": ["Hildegard"]})
        session.call("PUT", "/text", {"text": long})
        session.until_state("running")
        sender.send(2 * LETTER_SECONDS)
        assert session.call("GET", "/selections?after=1&wait=60")["selections"]
        first.process.kill()
    for text in (long + "HI", long + "H"):  # After the kill, and after a clean stop.
        with Service(tmp_path) as again:
            session = again.session("main")
            assert session.call("GET", "/text")["text"] == text
            assert session.call("GET", "/selection")["settings"]["words"] == ["Hildegard"]
            session.call("PUT", "/text", {"text": text[:-1]})


def test_typing_goes_on_and_warns_when_the_language_model_cannot_be_loaded(connect, tmp_path):
    sender, session = connect(spelling("HIM"), selection=TYPING | {"language_model": str(tmp_path)})
    sender.send(LETTER_SECONDS)
    assert selections(session, 1)[0]["text"] == "H"
    assert any("goes on with the word list" in warning for warning in session.status()["warnings"])
    session.call("PUT", "/selection", TYPING)
    assert not any("language model" in warning for warning in session.status()["warnings"])
