import pytest

from tests.helpers import Service, model, recording, unique
from tests.live.sender import Sender


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One server for the tests that only add sessions to it."""
    with Service(tmp_path_factory.mktemp("service"), "--eeg", unique(), "--markers", "none") as running:
        running.call("DELETE", "/v1/sessions/main")
        yield running
    assert "Traceback" not in running.log.read_text()


@pytest.fixture
def open_session(service):
    """Open sessions on the shared server, by default with the simulated person's model."""
    names = []

    def opening(**settings):
        names.append(unique())
        settings = {"model": service.upload(model())} | settings
        service.call("POST", "/v1/sessions", {"name": names[-1], **settings})
        return service.session(names[-1])

    yield opening
    for name in names:
        service.http.delete(f"/v1/sessions/{name}")


@pytest.fixture
def connect(open_session):
    """Return a sender of a recording, and a running session that listens to it."""
    senders = []

    def connecting(recorded=None, sender=(), eeg=(), markers=(), **settings):
        senders.append(source := Sender(recorded or recording(), **dict(sender)))
        streams = {
            "eeg": {"stream": source.name, "stall_seconds": 60, **dict(eeg)},
            "markers": {"stream": source.markers_name, **dict(markers)},
        }
        session = open_session(**streams, **settings)
        session.until_state("running")
        return source, session

    yield connecting
    for source in senders:
        source.close()
