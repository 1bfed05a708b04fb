"""A full disk for the recorders of this process, on any platform."""

import errno
import os

from bci_online.storage.recorder import Recorder


class FullDisk:
    def __init__(self, monkeypatch):
        self._context = monkeypatch.context()

    def __enter__(self):
        self._context.__enter__().setattr(Recorder, "_append", self._refuse)

    def __exit__(self, *details):
        self._context.__exit__(*details)

    @staticmethod
    def _refuse(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
