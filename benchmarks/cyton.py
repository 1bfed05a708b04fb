"""Imitates an OpenBCI Cyton on a pseudo-terminal, for BrainFlow to read. It needs Linux or macOS."""

import os
import select
import threading
import time
import tty
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np
from pylsl import local_clock

RATE = 250
STEP_MICROVOLTS = 4.5e6 / 24 / (2**23 - 1)


class Cyton:
    """A board whose port is `link`. It measures `microvolts`, (n, 8), from the moment it is first started.

    Samples go out in bursts of `burst` seconds, but for those whose numbers are in `lost`.

    Attributes
    ----------
    start
        The time of the first sample, on LSL's clock. It is None until the driver has asked for samples.
    """

    def __init__(
        self, link: Path, microvolts: np.ndarray, burst: float = 0.016, lost: Collection[int] = ()
    ) -> None:
        self.link, self.start = link, None
        self._steps = np.clip(np.round(microvolts / STEP_MICROVOLTS), -(2**23), 2**23 - 1).astype(
            ">i4", order="C"
        )
        self._burst, self._lost = burst, set(lost)
        self._unplugged = threading.Event()

    def __enter__(self) -> Self:
        self.plug_in()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug_in(self) -> None:
        """Appear as a new device under the old name."""
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self.link.symlink_to(os.ttyname(theirs))
        self._unplugged.clear()
        self._thread = threading.Thread(target=self._run, args=(ours, theirs), daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        """Vanish without a word. Time goes on."""
        self._unplugged.set()
        self._thread.join()
        self.link.unlink(missing_ok=True)

    def _run(self, ours: int, theirs: int) -> None:
        sent = None
        while not self._unplugged.is_set():
            commands = os.read(ours, 64) if select.select([ours], [], [], 0)[0] else b""
            if b"v" in commands or b"d" in commands:
                sent = None
                _send(ours, b"OpenBCI V3 8-16 channel\n$$$")
            if b"b" in commands:
                self.start = self.start or local_clock()
                sent = int((local_clock() - self.start) * RATE)
            if b"s" in commands:
                sent = None
            if sent is not None:
                due = min(int((local_clock() - self.start) * RATE) + 1, len(self._steps))
                _send(ours, b"".join(self._packet(n) for n in range(sent, due) if n not in self._lost))
                sent = due
            time.sleep(0.005 if sent is None else self._burst)
        os.close(ours)
        os.close(theirs)

    def _packet(self, n: int) -> bytes:
        values = self._steps[n].view(np.uint8).reshape(8, 4)[:, 1:]
        return bytes([0xA0, n % 256]) + values.tobytes() + bytes(6) + b"\xc0"


def _send(port: int, content: bytes) -> None:
    with suppress(BlockingIOError):  # Nobody is reading, so it is lost.
        os.write(port, content)
