"""What differs on Windows and macOS, imitated."""

import ctypes
import signal
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from bci_online.cli import stopping
from bci_online.cli.wildcards import expand_all, expand_one
from bci_online.core.errors import RefusalError


def test_wildcards_are_expanded_in_order_and_brackets_are_plain(tmp_path):
    folder = tmp_path / "day [1]"
    folder.mkdir()
    runs = [folder / f"run{n}.xdf" for n in (1, 2)]
    for run in reversed(runs):
        run.touch()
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
            while True:
                closing.join(0.01)
        finally:
            steps.append("cleaned up")
    closing.join()
    assert steps == ["cleaned up", ("killed", 1)]
