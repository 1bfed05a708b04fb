"""What differs on Windows and macOS, imitated."""

import ctypes
import os
import signal
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from bci_online.cli import stopping
from bci_online.cli.wildcards import expand_all, expand_one
from bci_online.core.errors import RefusalError
from tests.helpers import Service, unique, wait_for
from tests.processes import run


def test_wildcards_are_expanded_in_order_and_brackets_are_plain(tmp_path):
    folder = tmp_path / "day [1]"
    folder.mkdir()
    runs = [folder / f"run{n}.xdf" for n in (1, 2)]
    for path in reversed(runs):
        path.touch()
    assert expand_all([folder / "*.xdf", Path("plain.xdf")]) == [*runs, Path("plain.xdf")]
    assert expand_one(folder / "*2.xdf") == runs[1]
    with pytest.raises(RefusalError, match="matches 2 files"):
        expand_one(folder / "run?.xdf")
    with pytest.raises(RefusalError, match="No file matches"):
        expand_all([folder / "*.fif"])


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGBREAK"])
def test_a_second_signal_does_not_cut_the_clean_up_short(name):
    if not (number := getattr(signal, name, None)):
        pytest.skip(f"this system has no {name}")
    steps, before = [], signal.signal(number, signal.SIG_DFL)
    try:
        with stopping.until_stopped():
            try:
                signal.raise_signal(number)
                steps.append("went on")
            finally:
                signal.raise_signal(number)
                steps.append("cleaned up")
        assert (steps, signal.getsignal(number)) == (["cleaned up"], signal.SIG_DFL)
    finally:
        signal.signal(number, before)


def test_windows_is_kept_waiting_until_the_clean_up_is_done(monkeypatch):
    handlers, steps = [], []
    kernel32 = SimpleNamespace(SetConsoleCtrlHandler=lambda handler, _: handlers.append(handler))
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(stopping, "sys", SimpleNamespace(platform="win32"))
    closing = threading.Thread(target=lambda: steps.append(("killed", handlers[0](2))))
    with stopping.until_stopped():
        try:
            closing.start()
            wait_for(lambda: False, 30)
        finally:
            steps.append("cleaned up")
    closing.join()
    assert steps == ["cleaned up", ("killed", 1)]


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="this system has no SIGHUP")
def test_closing_the_terminal_is_a_clean_stop(tmp_path):
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # The tests themselves may run under nohup.
    try:
        service = Service(tmp_path, "--eeg", unique(), fresh=True)
    finally:
        signal.signal(signal.SIGHUP, inherited)
    with service:
        service.process.send_signal(signal.SIGHUP)
        wait_for(lambda: service.process.poll() is not None)
        assert service.process.returncode == 0


@pytest.fixture
def no_liblsl(tmp_path):
    (library := tmp_path / "liblsl.so").write_text("This is no library.")
    return os.environ | {"PYLSL_LIB": str(library)}


@pytest.mark.parametrize("command", ["streams", "simulate"])
def test_without_liblsl_two_lines_say_how_to_get_it(no_liblsl, command):
    done = run(command, env=no_liblsl, fresh=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 2)
    assert "conda install" in done.stderr


def test_recordings_need_no_liblsl_and_take_wildcards(no_liblsl):
    v1 = Path(__file__).parents[1] / "formats" / "v1"
    done = run(
        "score",
        v1 / "data/recordings/*.xdf",
        "--model",
        v1 / "models/wavelet-lmm.safetensors",
        env=no_liblsl,
        fresh=True,
    )
    assert done.stdout.startswith("seq,"), done.stderr
