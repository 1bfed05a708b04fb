"""The conditions of Windows and macOS, imitated."""

import asyncio
import errno
import socket
import sys

import httpx
import psutil
import pytest
import uvicorn

from bci_online.core import limits
from bci_online.core.settings import Config
from bci_online.live.scoring.crowd import Pace
from bci_online.service.server import Server
from bci_online.sources.simulator.live import LiveHeadset
from tests.helpers import Service, unique


class LoopLikeWindows(asyncio.SelectorEventLoop):
    """Closes the listener after an error in accept, as the proactor loop does."""

    def _accept_connection(self, factory, listener, *arguments):
        try:
            super()._accept_connection(factory, listener, *arguments)
        except OSError:
            self.remove_reader(listener)
            listener.close()


@pytest.mark.skipif(sys.platform == "win32", reason="imitates Windows")
def test_the_listener_outlives_an_error_in_accept(tmp_path, monkeypatch):
    accept, errors = (
        socket.socket.accept,
        [OSError(errno.EHOSTDOWN, "The network name is no longer available")],
    )

    def failing_once(listener):
        if errors:
            raise errors.pop()
        return accept(listener)

    monkeypatch.setattr(asyncio.events, "new_event_loop", LoopLikeWindows)
    monkeypatch.setattr(uvicorn.Config, "get_loop_factory", lambda _: LoopLikeWindows, raising=False)
    monkeypatch.setattr(socket.socket, "accept", failing_once)
    with Server(Config(eeg=unique(), server={"port": 0, "data_dir": tmp_path})) as server:
        for _ in range(2):
            assert httpx.get(f"{server.url}/v1/health", timeout=60, trust_env=False).is_success
    assert not errors


def test_the_switch_interval_is_not_rounded_to_nothing_on_windows():
    before = sys.getswitchinterval()
    sys.setswitchinterval(Pace.of(1, "win32").switch_seconds)
    microseconds = round(sys.getswitchinterval() * 1e6)
    sys.setswitchinterval(before)
    assert microseconds // 1000 == 1  # What CPython's condvar.h waits for.


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_every_session_opens_in_a_process_that_starts_with_256_descriptors(tmp_path):
    import resource

    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]

    def as_on_macos():
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, hard))

    with (
        LiveHeadset(unique()) as headset,
        Service(
            tmp_path, "--eeg", headset.name, "--markers", headset.markers_name, preexec_fn=as_on_macos
        ) as service,
    ):
        body = {"eeg": headset.name, "markers": headset.markers_name}
        for number in range(1, limits.MAX_SESSIONS):
            service.call("POST", "/v1/sessions", {"name": f"{headset.name}-{number}", **body})
        for session in service.call("GET", "/v1/sessions")["sessions"]:
            service.session(session["name"]).until_state("running")
        served = psutil.Process(service.process.pid)
        assert served.num_fds() > 256
        service.session().call("DELETE")
        served.rlimit(psutil.RLIMIT_NOFILE, (served.num_fds() + 10,) * 2)
        refused = service.http.post("/v1/sessions", json={"name": "last", **body})
        assert (refused.status_code, "ulimit" in refused.text) == (429, True)
