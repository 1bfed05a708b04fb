"""What would take hours or a full disk. The service runs in this process, so that limits can be lowered."""

import httpx
import pytest

from bci_online.core import limits
from bci_online.core.settings import Config
from bci_online.live.calibration import control as calibration
from bci_online.service.server import Server
from bci_online.storage import recorder
from bci_online.storage.calibrations import Origin
from tests.helpers import Service, recording, unique
from tests.live.sender import Sender
from tests.live.test_calibration import counts, expected_counts, labels
from tests.storage.full_disk import FullDisk


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    config = {"eeg": unique(), "server": {"port": 0, "data_dir": tmp_path_factory.mktemp("limits")}}
    with Server(Config.model_validate(config)) as server:
        running = Service.__new__(Service)
        running.url, running.http = (
            server.url,
            httpx.Client(base_url=server.url, timeout=120, trust_env=False),
        )
        with running.http:
            running.call("DELETE", "/v1/sessions/main")
            yield running


def test_a_full_disk_and_a_reconnection_lose_only_what_they_say(connect, monkeypatch):
    before, after = recording(seconds=20), recording(1, seconds=40)
    first, session = connect(before, model=None)
    session.call("POST", "/calibration")
    monkeypatch.setattr(recorder, "_QUEUE_BYTES", 2 * before.samples.nbytes)
    with FullDisk(monkeypatch):
        first.send()
        session.scores(len(labels(before)))
        session.until_warning("Free some space")
        recorded = session.status()["recording"]
        first.close()
        with Sender(after, first.name) as second:
            session.until(lambda status: status["recording"] != recorded)
            assert second.eeg.wait_for_consumers(60)
            assert second.markers.wait_for_consumers(60)
            second.send(5)
            session.scores(len(labels(before)) + 1)
            assert session.refusal("POST", "/calibration/fit")[0] == 507  # Now the new file has failed too.
            second.send()
            session.scores(len(labels(before)) + len(labels(after)))
    session.until(lambda status: not any("Free some space" in warning for warning in status["warnings"]))
    assert "samples" in session.until_warning("The calibration lacks")
    status = session.until(lambda status: not status["counting"], "/calibration")
    assert counts(session.call("POST", "/calibration/fit")["quality"]) == counts(status)
    assert 0 < sum(counts(status)) - len(labels(before)) < len(labels(after))


@pytest.mark.parametrize(
    ("module", "limit", "reason"),
    [(limits, "MAX_CALIBRATION_HOURS", "has run for"), (calibration, "_ABSENCE_MINUTES", "no EEG")],
)
def test_a_calibration_that_is_left_running_pauses(connect, monkeypatch, module, limit, reason):
    sender, session = connect(recording(seconds=20), model=None)
    session.call("POST", "/calibration")
    sender.send()
    session.scores(len(labels(sender.recorded)))
    with monkeypatch.context() as patch:
        patch.setattr(module, limit, 0.001)
        assert reason in session.until_warning("paused")
    resumed = session.call("POST", "/calibration", {"resume": True})
    assert (resumed["state"], counts(resumed)) == ("collecting", expected_counts(sender.recorded))


def test_headsets_of_one_name_differ_by_the_ids_that_their_senders_chose():
    def muse(source_id):
        return Origin(stream="Muse", source_id=source_id)

    assert not muse("Muse00:55:DA:01").matches(muse("Muse00:55:DA:02"))
    assert muse("731946205518204477").matches(muse("-5807563019476203912"))
