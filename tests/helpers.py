"""What many tests share: simulated recordings and models, commands, and a real server."""

import csv
import io
import os
import re
import time
import uuid
from functools import cache

import httpx

from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.scoring import score_recording
from bci_online.sources.simulator import simulate_recording
from bci_online.storage.model_file import encode_model
from bci_online.storage.recorder import Recorder
from tests.processes import start


@cache
def recording(seed=0, seconds=40, paradigm="speller", **options):
    return simulate_recording(paradigm, seconds, seed=seed, **options)


@cache
def model(detector="robust-lmm", seed=0, n_channels=8, **cut):
    quicker = {"params": {"n_folds": 2}} if detector == "mixed-effects" else {}
    settings = SessionSettings(calibration={"detector": detector, **quicker, **cut})
    return calibrate(cut_recordings([recording(seed, n_channels=n_channels)], settings), settings).model


def results(recorded, fitted=None, **settings):
    outputs = score_recording(recorded, fitted or model(), SessionSettings(**settings))
    return [output for output in outputs if isinstance(output, Result)]


def write_xdf(recorded, path):
    recorder = Recorder(path, recorded.layout, 0.0)
    for marker in recorded.markers:
        recorder.marker(marker)
    recorder.samples(recorded.samples, recorded.stamps)
    recorder.close()
    return path


def unique(prefix="test"):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def wait_for(condition, seconds=120, blocks=False):
    """Return the condition's first true value. One that `blocks` waits by itself, as for a message."""
    deadline, rest = time.monotonic() + seconds, 0.01
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        if not blocks:  # Asking often would take the processor from the answer.
            time.sleep(rest := min(1.3 * rest, 0.2))
    return value


class Service:
    """`bci-online serve` in its own process, on a free port of 127.0.0.1."""

    def __init__(self, folder, *arguments, env=None, token=None, **options):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.log = folder / "data", folder / f"{unique('serve')}.log"
        command = "serve", "--port", "0", "--data-dir", self.folder, *arguments
        self.env = os.environ | (env or {})
        self.process = start(command, self.log, self.log, env=self.env, **options)
        self.url = wait_for(self._announced)[1]
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=self.url, timeout=120, headers=headers, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def _announced(self):
        assert self.process.poll() is None, self.log.read_text()
        return re.search(r"Serving on (http://[0-9.:]+)", self.log.read_text())

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    def kill(self):
        self.http.close()
        self.process.kill()
        self.process.wait()

    def call(self, method, path, body=None, **options):
        response = self.http.request(method, path, json=body, **options)
        assert response.is_success, response.text
        return response.json()

    def upload(self, fitted):
        return self.call("POST", "/v1/models", content=encode_model(fitted))["id"]

    def session(self, name="main"):
        return Session(self, name)


class Session:
    """One session of a `Service`, by its routes."""

    def __init__(self, service, name):
        self.service, self.name, self.path = service, name, f"/v1/sessions/{name}"
        self.feed_url = f"{service.url.replace('http', 'ws')}{self.path}/feed"

    def call(self, method, path="", body=None, **options):
        return self.service.call(method, self.path + path, body, **options)

    def refusal(self, method, path="", body=None):
        response = self.service.http.request(method, self.path + path, json=body)
        assert response.is_error, response.text
        return response.status_code, response.json()["error"]["message"]

    def status(self):
        return self.call("GET")

    def until(self, condition, path=""):
        """Return the first answer of a route that meets the condition."""
        return wait_for(lambda: condition(answer := self.call("GET", path)) and answer)

    def until_state(self, state):
        return self.until(lambda status: status["state"] == state)

    def until_warning(self, text):
        status = self.until(lambda status: any(text in warning for warning in status["warnings"]))
        return next(warning for warning in status["warnings"] if text in warning)

    def scores(self, count):
        """Wait until there are `count` results, and return all there are."""
        wait_for(lambda: self.call("GET", f"/scores?after={count - 1}&wait=5")["scores"])
        return self.call("GET", "/scores")["scores"]
