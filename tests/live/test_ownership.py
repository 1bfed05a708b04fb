"""Each part of a session guards its own state. These run the service in this process, to hold it mid-step."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import httpx
import pytest

from bci_online.core.settings import Config
from bci_online.engine.engine import ScoringPlan
from bci_online.live.scoring import publisher
from bci_online.live.workers.pool import Worker
from bci_online.service.server import Server
from tests.helpers import model, recording, wait_for
from tests.live.sender import Sender

MAIN = "/v1/sessions/main"


class Gate:
    """Holds whoever passes until it is opened."""

    def __init__(self):
        self.reached, self.opened = threading.Event(), threading.Event()

    def hold(self, function):
        def held(*arguments):
            self.reached.set()
            assert self.opened.wait(120)
            return function(*arguments)

        return held


@pytest.fixture
def served(tmp_path):
    with Sender(recording()) as sender:
        config = {
            "eeg": {"stream": sender.name, "stall_seconds": 60},
            "markers": sender.markers_name,
            "adaptation": {"enabled": True, "every": 10},
            "server": {"port": 0, "data_dir": tmp_path},
        }
        with (
            Server(Config.model_validate(config)) as server,
            httpx.Client(base_url=server.url, timeout=60, trust_env=False) as http,
        ):
            server.manager.folder.models.add(model())
            wait_for(lambda: http.get(MAIN).json()["state"] == "running")
            yield server.manager.session("main"), http, sender


@pytest.fixture
def gate():
    yield (gate := Gate())
    gate.opened.set()


def test_a_slow_model_holds_up_no_other_request(served, gate):
    session, http, sender = served
    plan = ScoringPlan.of(model(), session.loop.layout)
    session.loop.swap_plan(replace(plan, scorer=gate.hold(plan.scorer)), "swap")
    sender.send(5)
    assert gate.reached.wait(60)
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(http.post, f"{MAIN}/events", json={"marker": "hello"})
        wait_for(lambda: session.loop._intake.has_submissions)
        assert http.get("/v1/health").is_success
        status = wait_for(lambda: session.loop.stuck and http.get("/v1/sessions").json()["sessions"][0])
        assert any("has not finished" in warning for warning in status["warnings"])
        assert http.get("/metrics").is_success
        assert http.get(f"{MAIN}/signal").status_code == 429
        assert not sent.done()
        gate.opened.set()
        assert sent.result().json() == {"accepted": 1, "duplicates": 0, "unscored": 1}


def test_a_model_cannot_be_deleted_in_the_middle_of_a_swap(served, gate, monkeypatch):
    _, http, _ = served
    monkeypatch.setattr(ScoringPlan, "of", gate.hold(ScoringPlan.of))
    with ThreadPoolExecutor() as pool:
        swap = pool.submit(http.put, f"{MAIN}/model", json={"id": model().id})
        assert gate.reached.wait(60)
        assert http.delete(f"/v1/models/{model().id}").status_code == 409
        gate.opened.set()
        assert swap.result().json()["model"] == model().id


def test_scoring_goes_on_while_an_outlet_opens(served, gate, monkeypatch):
    _, http, sender = served
    monkeypatch.setattr(publisher, "_outlet", gate.hold(publisher._outlet))
    with ThreadPoolExecutor() as pool:
        started = pool.submit(http.put, f"{MAIN}/selection", json={"grid": "6x6"})
        assert gate.reached.wait(60)
        sender.send(5)
        assert http.get(f"{MAIN}/scores?wait=30").json()["scores"]
        gate.opened.set()
        assert started.result().is_success


def test_an_unexpected_error_is_shown_and_ends_neither_adaptation_nor_progress(served, monkeypatch):
    _, http, sender = served
    http.put(f"{MAIN}/model", json={"id": model().id}).raise_for_status()
    http.post(f"{MAIN}/calibration").raise_for_status()
    with monkeypatch.context() as patch:
        patch.setattr(Worker, "run", lambda *_: 1 / 0)
        sender.send(15)
        wait_for(lambda: any("ZeroDivisionError" in text for text in http.get(MAIN).json()["warnings"]))
        wait_for(lambda: "ZeroDivisionError" in http.get(f"{MAIN}/calibration").json()["advice"])
    sender.send(30)
    wait_for(lambda: http.get(MAIN).json()["model"] != model().id)
    wait_for(lambda: http.get(f"{MAIN}/calibration").json()["auc"])
