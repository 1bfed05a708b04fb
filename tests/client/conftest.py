"""One real service with a token. While a module uses it, its session `main` has a simulated headset."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from bci_online.sources.simulator import Headset
from bci_online.sources.simulator.live import LiveHeadset
from tests.client.helpers import ROOT, TOKEN
from tests.helpers import Service, model, unique


@pytest.fixture(scope="session")
def origin():
    """Where the example page is served from."""
    handler = partial(SimpleHTTPRequestHandler, directory=ROOT / "examples")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as pages:
        threading.Thread(target=pages.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{pages.server_port}"
        pages.shutdown()


@pytest.fixture(scope="session")
def server(tmp_path_factory, origin):
    flags = ["--eeg", unique(), "--markers", "none", "--token", TOKEN, "--allow-origin", origin]
    with Service(tmp_path_factory.mktemp("client"), *flags, token=TOKEN) as running:
        running.upload(model())
        running.session().call("DELETE")
        yield running
    assert "Traceback" not in running.log.read_text()


@pytest.fixture(scope="module")
def headset():
    """A person with a response so strong that a few trials show it."""
    with LiveHeadset(unique(), Headset(amplitude=4.0), markers=False) as live:
        yield live


@pytest.fixture(scope="module")
def service(server, headset):
    server.call(
        "POST", "/v1/sessions", {"name": "main", "eeg": headset.name, "markers": "none", "model": model().id}
    )
    server.session().until_state("running")
    yield server
    server.session().call("DELETE")


@pytest.fixture
def open_session(service):
    """Open sessions, by default with no EEG, where every stimulus soon gets the status no_data."""
    names = set()

    def opening(name=None, **settings):
        names.add(name := name or unique())
        defaults = {"eeg": {"stream": unique(), "stall_seconds": 0.1}, "markers": "none", "record": False}
        service.call("POST", "/v1/sessions", {"name": name, **defaults, **settings})
        return service.session(name)

    yield opening
    for name in names:
        service.http.delete(f"/v1/sessions/{name}")


@pytest.fixture(autouse=True)
def token_variable(monkeypatch):
    monkeypatch.setenv("BCI_ONLINE_TOKEN", TOKEN)
