"""Runs BrainFlow's driver in a process of its own, so that it can hang or crash and take nothing with it."""

import multiprocessing
import os
import signal
import threading
import time
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, Self

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.sources.headsets.boards import Board, board_shim

_POLL_SECONDS = 0.004
_RELEASE_SECONDS = 1.5  # How long a driver gets to tell its board to stop.
_CAUSES = {
    "UNABLE_TO_OPEN_PORT_ERROR": "its port cannot be opened. Check the device's name, that it is plugged in, "
    "that no other program is using it, and on Linux that you are in the group dialout",
    "SET_PORT_ERROR": "the device is not a serial port. Check its name",
    "BOARD_NOT_READY_ERROR": "it does not answer. Switch it on, and check its battery",
    "INITIAL_MSG_ERROR": "it does not answer. Switch it on, and check its battery",
    "INVALID_ARGUMENTS_ERROR": "BrainFlow needs another address for it. Check the device",
}


class Driver:
    """One attempt at a board, from opening it to losing it. It is a context manager."""

    def __init__(self, board: Board, connection: dict[str, Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=_run, args=(board, connection, theirs), name="headset", daemon=True
        )
        self._process.start()
        theirs.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pipe.close()
        self._process.join(_RELEASE_SECONDS)
        self._process.kill()
        self._process.join()

    def read(self, timeout: float) -> np.ndarray | None:
        """Return the samples that come in time, or refuse with the cause if the driver has failed.

        Each has a row with its counter, the Unix time at which BrainFlow got it, and its EEG.
        """
        try:
            message = self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError):
            message = "its driver has crashed"
        if isinstance(message, str):
            raise RefusalError(message)
        return message


def _run(board: Board, connection: dict[str, Any], pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then closes the pipe.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    shim = board_shim()
    parameters = shim.BrainFlowInputParams()
    vars(parameters).update(connection)
    device = shim.BoardShim(board.number, parameters)
    rows = [board.arrival if board.counter is None else board.counter, board.arrival, *board.eeg]
    with suppress(EOFError, OSError):  # The parent has closed the pipe.
        try:
            device.prepare_session()
            device.start_stream()
            while not pipe.poll(_POLL_SECONDS):
                if device.get_board_data_count():
                    pipe.send(device.get_board_data()[rows].T)
        except shim.BrainFlowError as error:
            code = shim.BrainFlowExitCodes(error.exit_code).name
            pipe.send(_CAUSES.get(code, f"BrainFlow reports {code}. Check that it is on, and the device"))
    with suppress(shim.BrainFlowError):
        device.release_session()
    os._exit(0)


def _end_with_parent() -> None:
    """Leave no driver holding the port after the parent is killed, even one that hangs."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        time.sleep(_RELEASE_SECONDS)
        os._exit(0)
