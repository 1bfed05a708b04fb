"""Lets a command that runs until it is stopped end cleanly, also when its terminal is closed."""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # A closing terminal sends SIGHUP, or SIGBREAK on Windows.
_CLOSING_SECONDS = 4.5  # Windows allows five.


@contextmanager
def until_stopped() -> Iterator[None]:
    """Leave the block quietly on Ctrl-C, on SIGTERM, or when the terminal closes."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with on_stop(interrupt), suppress(KeyboardInterrupt):
        yield


@contextmanager
def on_stop(stop: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `stop` on the main thread when the process is asked to end."""
    asked = threading.Event()

    def handle(number: int, _: object) -> None:
        # A closing terminal and its shell each send a signal, and the second must not cut the clean-up short.
        if number == signal.SIGINT or not asked.is_set():
            asked.set()
            stop()

    with ExitStack() as cleanup:
        for name in ("SIGINT", *_SIGNALS):
            number = getattr(signal, name, None)
            if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # By nohup.
                cleanup.callback(signal.signal, number, signal.signal(number, handle))
        if sys.platform == "win32":
            cleanup.enter_context(_console_held_open())
        yield


@contextmanager
def _console_held_open() -> Iterator[None]:
    """Make Windows wait for the block to end. It kills a process as soon as its console handlers return."""
    finished = threading.Event()

    def handle(event: int) -> bool:
        if event == 0:  # Ctrl-C, which Python handles.
            return False
        signal.raise_signal(signal.SIGINT)  # No other signal wakes a sleeping main thread there.
        finished.wait(_CLOSING_SECONDS)
        return True

    windows = vars(ctypes)  # These names exist on Windows only.
    handler = windows["WINFUNCTYPE"](ctypes.c_int, ctypes.c_uint)(handle)
    windows["windll"].kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        finished.set()
        windows["windll"].kernel32.SetConsoleCtrlHandler(handler, False)
