"""Lives a session's life in data folders, and is killed in each at a seeded moment.

Run as `python -m tests.storage.killed ROOT COUNT`. Each folder gets a file `steps` with the steps that ended.
"""

import os
import random
import signal
import sys
from pathlib import Path

import numpy as np

from bci_online.core.layout import Layout
from bci_online.core.markers import Marker
from bci_online.core.settings import SessionSettings
from bci_online.storage.calibrations import Origin, StoredCalibration, StoredPart
from bci_online.storage.folder import DataFolder, StoredSession

LAYOUT = Layout("Amp", 100.0, ("a", "b"), (1.0, 1.0), (0, 1))


def life(folder):
    """Yield the name of each step when it has ended."""
    for person in ("Ada", "Bob"):
        settings, files = SessionSettings(participant=person), folder.calibration("lab")
        folder.save_session(StoredSession(name="lab", settings=settings))
        yield "opened"
        origin = Origin(stream="Amp", participant=person)
        stored = StoredCalibration(state="collecting", settings=settings.calibration, owner=origin)
        files.save(stored)
        yield "started"
        for _ in range(2):
            recorder = files.start_part(LAYOUT, settings, origin)
            recorder.marker(Marker(0.5, "target"))
            recorder.samples(np.ones((200, 2), np.float32), np.arange(200) / 100)
            recorder.close()
            yield "written"
            stored.parts[recorder.path.name] = StoredPart(origin=origin)
            files.save(stored)
        yield "deleting"
        folder.forget_session("lab")
        yield "deleted"


def live(root, last_call):
    """Return how many calls to the system the life takes, unless it is killed before the one given."""
    folder, calls = DataFolder(root), 0

    def count(frame, event, function):
        nonlocal calls
        if event == "c_call" and function.__module__ in ("posix", "io", "_io"):
            calls += function.__name__ != "fspath"
            if calls == last_call:
                os.kill(os.getpid(), signal.SIGKILL)

    with (root / "steps").open("w", buffering=1) as steps:
        sys.setprofile(count)
        for step in life(folder):
            steps.write(f"{step}\n")
        sys.setprofile(None)
    folder.close()
    return calls


if __name__ == "__main__":
    os.fsync = lambda _: (
        None
    )  # A kill keeps what the system has cached, so waiting for the disk proves nothing.
    parent = Path(sys.argv[1])
    for moment in random.Random(0).sample(range(1, live(parent / "whole", -1)), int(sys.argv[2])):
        if not (child := os.fork()):
            live(parent / f"killed-{moment}", moment)
            os._exit(0)
        os.waitpid(child, 0)
