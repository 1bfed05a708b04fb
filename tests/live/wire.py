"""Stands in for LSL and the worker processes, so that a test can run hundreds of sessions in this process."""

import queue
from dataclasses import dataclass
from types import SimpleNamespace

import pylsl

from bci_online.core.layout import Layout
from bci_online.live.feed.tickets import Event
from bci_online.live.workers import jobs
from bci_online.live.workers.pool import WorkerPool
from bci_online.sources.lsl.live_clock import Sender
from tests.helpers import recording, wait_for


@dataclass(frozen=True)
class Stream:
    columns: Layout
    name = source_id = uid = host = "wire"
    info = SimpleNamespace(as_xml=lambda: "<info/>")

    def layout(self, _):
        return self.columns


class Wire:
    """A session's connector and its inlet in one. It is connected at once."""

    eeg_problem = marker_problem = None
    connected, awaits_markers, lost = True, False, False
    sender = Sender()

    def __init__(self, settings, loop, prepare, tick):
        self.layout = recording().layout
        self.stream = Stream(self.layout)
        self._loop, self._prepare = loop, prepare
        self._chunks = queue.SimpleQueue()
        self._start, self._sent = pylsl.local_clock(), 0

    def start(self):
        self._prepare(self.stream)
        self._loop.listen_to(self)

    def stop(self):
        self._chunks.put(None)

    def configure(self, *_):
        pass

    def pull(self, timeout, *_):
        try:
            return self._chunks.get(timeout=min(timeout, 0.01))
        except queue.Empty:
            return None

    def send(self, recorded, start, end, samples=None):
        """Send a stretch of a recording straight after the last, and wait until it has been taken in."""
        rate = self.layout.rate
        shift = self._start + self._sent / rate - start
        markers = [marker for marker in recorded.markers if start <= marker.time < end]
        self._loop.submit([Event(marker=m.text, time=m.time + shift) for m in markers]).result()
        samples = recorded.samples if samples is None else samples
        for first in range(round(start * rate), round(end * rate), 256):
            rows = slice(first, min(first + 256, round(end * rate)))
            self._chunks.put((samples[rows], recorded.stamps[rows] + shift))
            self._sent += rows.stop - rows.start
        wait_for(lambda: self._loop.samples == self._sent and self._loop.snapshot().pending <= 8)


def use_wires(monkeypatch):
    """Give every new session a wire, which is its `loop.eeg`, and run jobs on their callers' threads."""
    monkeypatch.setattr("bci_online.live.session.StreamConnector", Wire)
    monkeypatch.setattr(WorkerPool, "warm", lambda _: None)
    monkeypatch.setattr(WorkerPool, "run", lambda _, job, *arguments, **__: getattr(jobs, job)(*arguments))
