"""BrainFlow's real Cyton driver reads a board that is imitated on a pseudo-terminal."""

import signal
import subprocess
import sys

import numpy as np
import psutil
import pylsl
import pytest

from tests.helpers import Service, unique, wait_for
from tests.processes import COMMAND, run

pytest.importorskip("brainflow")
pytest.importorskip("tty")

from benchmarks.cyton import RATE, Cyton

RAMP = np.arange(200 * RATE)[:, None] + np.arange(8) / 8  # A sample's microvolts say which it is.


def test_the_headsets_are_listed_and_a_wrong_request_is_refused(tmp_path):
    assert any(line.split()[:2] == ["cyton", "8"] for line in run("headset").stdout.splitlines())
    (tmp_path / "notes.txt").write_text("mine")
    for words, cause in [
        (["headset", "cyten"], "Did you mean cyton"),
        (["serve", "--headset", "cyton"], "needs its serial port"),
        (["headset", "cyton", "--device", tmp_path / "notes.txt"], "is not a serial port"),
        (["headset", "CYTON_BOARD", "--device", tmp_path / "absent"], "its port cannot be opened"),
    ]:
        done = run(*words, timeout=100)
        assert (done.returncode, cause in done.stderr, len(done.stderr.splitlines())) == (1, True, 1), done


def test_without_brainflow_the_remedy_is_one_line():
    code = "import sys; sys.modules['brainflow'] = None; from bci_online.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "headset"], capture_output=True, text=True)
    assert done.stderr.splitlines() == [done.stderr.strip()]
    assert "bci-online[headset]" in done.stderr


def test_samples_keep_their_times_through_bursts_losses_and_unplugging(tmp_path):
    lost = {400, 700, 701, 702, *range(900, 940)}
    with Cyton(tmp_path / "port", RAMP, burst=0.2, lost=lost) as board:
        process = subprocess.Popen(
            [*COMMAND, "headset", "cyton", "--device", board.link], stderr=subprocess.PIPE
        )
        try:
            ours = f"contains(source_id, '{tmp_path.name}')"
            inlet = pylsl.StreamInlet(pylsl.resolve_bypred(ours, timeout=100)[0], as_numpy=True)
            info, chunks = inlet.info(), []

            def has_come(sample):
                values, stamps = inlet.pull_chunk(0.05)
                chunks.extend([(np.array(values), np.array(stamps))] if len(stamps) else [])
                return chunks and chunks[-1][0][-1, 0] > sample

            wait_for(lambda: has_come(1200), blocks=True)
            board.unplug()
            assert b"Streaming" in process.stderr.readline()
            assert b"Warning" in process.stderr.readline()
            board.plug_in()
            back = (pylsl.local_clock() - board.start) * RATE
            wait_for(lambda: has_come(back), blocks=True)
        finally:
            process.terminate()
            process.communicate()
    assert process.returncode == 0
    assert (info.nominal_srate(), info.get_channel_labels()[:3]) == (RATE, ["Fp1", "Fp2", "C3"])
    assert set(info.get_channel_units()) == {"microvolts"}
    values, stamps = map(np.concatenate, zip(*chunks, strict=True))
    numbers = np.round(values[:, 0]).astype(int)
    np.testing.assert_allclose(values, RAMP[numbers], atol=0.02)
    assert set(range(300, 1200)) - set(numbers) == lost
    errors, before = stamps - board.start - numbers / RATE, (numbers > 300) & (numbers < 1200)
    assert np.median(np.abs(np.diff(errors[before])[np.diff(numbers[before]) > 1])) < 0.002
    assert np.quantile(np.abs(errors[before]), 0.5) < 0.03
    assert abs(errors[-1]) < 0.1  # Far less than one turn of the counter.


def test_the_service_outlives_a_driver_that_crashes_or_hangs(tmp_path):
    with (
        Cyton(tmp_path / "port", RAMP) as board,
        Service(tmp_path, "--headset", "cyton", "--device", board.link, "--markers", "none") as service,
    ):

        def driver():
            children = psutil.Process(service.process.pid).children()
            return next(
                (c for c in children if any("BoardController" in m.path for m in c.memory_maps())), None
            )

        def until(state):
            return wait_for(lambda: (now := service.call("GET", "/v1/headset"))["state"] == state and now)

        for fault, cause in (signal.SIGSEGV, "crashed"), (signal.SIGSTOP, "sends no samples"):
            until("streaming")
            assert service.session().until_state("running")["eeg"]["name"] == "Cyton"
            driver().send_signal(fault)
            assert cause in until("lost")["message"]
        until("streaming")
        assert service.http.post("/v1/headset", json={"name": "synthetic"}).status_code == 409
        last = driver()
        assert service.call("DELETE", "/v1/headset")["state"] == "off"
        assert not last.is_running()


def test_a_headset_that_was_connected_by_rest_is_back_after_a_kill(tmp_path):
    def state_after_start(*flags):
        with Service(tmp_path, *flags) as service:
            return service.call("GET", "/v1/headset")["state"], service.log.read_text()

    with Cyton(tmp_path / "port", RAMP) as board:
        with Service(tmp_path, "--eeg", unique(), "--markers", "none") as first:
            started = first.call("POST", "/v1/headset", {"name": "cyton", "device": str(board.link)})
            first.session().call("PATCH", "/settings", {"eeg": {"stream": started["eeg"]}})
            first.kill()
        kept = (first.folder / "headset.json").read_bytes()
        assert state_after_start("--no-outlets")[0] == "off"
        with Service(tmp_path) as second:
            assert second.session().until_state("running")["eeg"]["name"] == "Cyton"
            second.call("DELETE", "/v1/headset")
        assert state_after_start()[0] == "off"
        (first.folder / "headset.json").write_bytes(kept[:-3])
        assert "Connect the headset again" in state_after_start()[1]
        (first.folder / "headset.json").write_bytes(kept)
        assert state_after_start("--eeg", unique())[0] == "off"
