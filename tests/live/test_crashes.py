import random
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from bci_online.core.errors import RefusalError
from bci_online.sources.files import load_recording
from bci_online.sources.simulator.live import LiveHeadset
from bci_online.storage.folder import DataFolder
from bci_online.storage.model_file import encode_model, save_model
from tests.helpers import Service, model, recording, results, unique, wait_for
from tests.live.sender import Sender
from tests.live.test_calibration import counts, is_assessed

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def trials_on_disk(service, part):
    """Score a calibration's file as `score` would, and return how many trials it holds."""
    try:
        (path,) = service.folder.glob(f"calibrations/session-main/part-{part + 1:04}-*.xdf")
        return sum(result.status == "ok" for result in results(load_recording(path)))
    except (ValueError, RefusalError):  # Nothing has been written yet.
        return 0


def kill_at_random(service, sender, moments, part):
    """Kill the service while a calibration's trials come in, and return how many reached the disk."""
    sender.send(20)
    wait_for(lambda: trials_on_disk(service, part) >= 100)
    children = psutil.Process(service.process.pid).children()
    sender.send(moments.uniform(28, 40))
    service.session().scores(moments.randrange(130, 170))
    service.kill()
    wait_for(lambda: all(map(is_gone, children)))
    return trials_on_disk(service, part)


def connected(service):
    service.session().until(lambda status: status["eeg"] and status["markers"]["stream"])
    return service.session()


def test_after_kills_everything_is_back_and_after_a_clean_stop_the_calibration_waits(tmp_path):
    save_model(model(), tmp_path / "first")
    moments, name = random.Random(11), unique()
    flags = "--eeg", name, "--markers", f"{name}-markers", "--model", tmp_path / "first"
    with (
        Sender(recording(), name) as sender,
        LiveHeadset(unique(), markers=False) as headset,
        Service(tmp_path, *flags, fresh=True) as service,
    ):
        swapped = service.upload(model("wavelet-lmm"))
        service.call("POST", "/v1/sessions", {"name": "other", "eeg": headset.name, "markers": "none"})
        connected(service).call("PUT", "/model", {"id": swapped})
        service.session().call("POST", "/calibration")
        other = service.session("other").until(
            lambda status: status["eeg"] and status["eeg"]["samples"] > 512
        )
        trials = kill_at_random(service, sender, moments, 0)
    kept = load_recording(service.folder / "recordings" / other["recording"])
    assert len(kept.stamps) >= other["eeg"]["samples"] - 256

    with Sender(recording(1), name) as sender, Service(tmp_path, *flags) as service:
        sessions = service.call("GET", "/v1/sessions")["sessions"]
        assert {s["name"]: s["model"] for s in sessions} == {"main": swapped, "other": None}
        assert connected(service).call("POST", "/model/rollback")["model"] == model().id
        trials += kill_at_random(service, sender, moments, 1)

    with Service(tmp_path, *flags) as service:
        main = service.session()
        status = main.until(lambda status: not status["counting"], "/calibration")
        assert (status["state"], sum(counts(status))) == ("collecting", trials)
        assert counts(main.call("POST", "/calibration/fit")["quality"]) == counts(status)
        main.call("POST", "/calibration", {"resume": True})
        with pytest.raises(RefusalError, match="Another bci-online uses"):
            DataFolder(service.folder)

    with Service(tmp_path, *flags) as service:
        paused = service.session().call("GET", "/calibration")
        assert (paused["state"], paused["stream"], counts(paused)) == ("paused", name, counts(status))
        assert "the service was stopped" in service.session().until_warning("paused")


def test_a_fit_whose_worker_dies_leaves_the_old_model_scoring(tmp_path):
    with (
        Sender(recording()) as sender,
        Service(tmp_path, "--eeg", sender.name, "--markers", sender.markers_name, fresh=True) as service,
    ):
        session = connected(service)
        session.call("PUT", "/model", {"id": service.upload(model())})
        session.call("POST", "/calibration")
        sender.send()
        session.scores(len(results(recording())))
        session.until(is_assessed, "/calibration")
        children = psutil.Process(service.process.pid).children()
        workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
        for worker in workers:
            worker.suspend()
        with ThreadPoolExecutor() as pool:
            try:
                refusal = pool.submit(session.refusal, "POST", "/calibration/fit")
                session.until(lambda status: status["state"] == "fitting", "/calibration")
                event = {"marker": "flash", "time": sender.time(30)}
                assert session.call("POST", "/events?wait=true", event)["model"] == model().id
                assert session.refusal("POST", "/calibration/fit")[0] == 409
            finally:
                for worker in workers:
                    worker.kill()
            assert "died" in refusal.result()[1]
        wait_for(lambda: all(map(is_gone, workers)))
        assert session.status()["model"] == model().id
        assert session.call("POST", "/calibration/fit")["active"]


@posix_only
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_cleanly(tmp_path, sent):
    with (
        LiveHeadset(unique()) as headset,
        Service(tmp_path, "--eeg", headset.name, "--markers", "none", fresh=True) as service,
    ):
        session = service.session()
        session.until_state("running")
        session.call("POST", "/calibration")
        children = psutil.Process(service.process.pid).children()
        service.process.send_signal(sent)
        assert service.process.wait(60) == 0
    wait_for(lambda: all(map(is_gone, children)))
    assert "Traceback" not in service.log.read_text()
    (path,) = service.folder.glob("recordings/*.xdf")
    assert load_recording(path).warnings == ()
    assert b"<sample_count>" in path.read_bytes()[-300:]


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_full_disk_is_reported_and_scoring_goes_on(tmp_path):
    with (
        Sender(recording()) as sender,
        Service(tmp_path, "--eeg", sender.name, "--markers", "none") as service,
    ):
        session, process = service.session(), psutil.Process(service.process.pid)
        session.call("PUT", "/model", {"id": service.upload(model())})
        session.until(lambda status: status["eeg"])
        usual = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (5000, usual[1]))  # Writes past this fail, as on a full disk.
        sender.send(markers=False)
        assert "Free some space" in session.until_warning("Cannot write")
        assert (
            session.call("POST", "/events?wait=true", {"marker": "flash", "time": sender.time(30)})["status"]
            == "ok"
        )
        assert service.http.post("/v1/models", content=encode_model(model(seed=1))).status_code == 507
        assert {path.stem for path in (service.folder / "models").iterdir()} == {model().id}
        process.rlimit(psutil.RLIMIT_FSIZE, usual)
        session.until(lambda status: not any("Cannot write" in warning for warning in status["warnings"]))
    (path,) = service.folder.glob("recordings/*.xdf")
    assert (load_recording(path).samples == recording().samples).all()
