"""What the live benchmarks share: a simulated workload, its sender, and the service in its own process."""

import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil
import pylsl
from pylsl.util import LostError

from bci_online.core.markers import Marker
from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.engine.engine import ScoringPlan
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.sources.lsl.loopback import confine_to_loopback
from bci_online.sources.simulator import Headset
from bci_online.storage.model_file import encode_model

CHUNKS_PER_SECOND = 64
CHUNKS_APART = 13  # From one stimulus to the next.
_CODES = 12
_SIGNAL_CHUNKS = 24 * _CODES * CHUNKS_APART
_FLASHES_OF_A_LETTER = 24


@dataclass(frozen=True)
class Workload:
    """A headset that sends 64 chunks a second, and a speller that flashes in every 13th chunk.

    With `early`, the model scores on a short window. With `learning`, the flashes have no labels, and the
    session makes selections and learns from them. `lead` is how many chunks it is ahead of other senders.
    With `pictures`, the flashes show so many, in turn.
    """

    channels: int = 64
    rate: int = 512
    early: bool = False
    learning: bool = False
    lead: int = 0
    pictures: int = 0

    @property
    def chunk(self) -> int:
        """Samples in a chunk."""
        return self.rate // CHUNKS_PER_SECOND

    def onset(self, chunk: int) -> int | None:
        """Return the sample of the stimulus in this chunk, if it has one. None comes in the first second."""
        flashes = chunk % CHUNKS_APART == 0 and chunk > CHUNKS_PER_SECOND
        return chunk * self.chunk + self.chunk // 2 if flashes else None


def flash_code(chunk: int) -> int:
    """Return the row or column that flashes in a chunk. They go in order."""
    return chunk // CHUNKS_APART % _CODES + 1


def is_target(chunk: int) -> bool:
    """Tell whether that is the first row or the first column, where the simulated person looks."""
    return flash_code(chunk) in (1, 7)


def signal(workload: Workload) -> Recording:
    """Return about a minute of simulated EEG with the responses to the flashes. Senders repeat it."""
    return _signal(Workload(workload.channels, workload.rate))


@cache
def _signal(workload: Workload) -> Recording:
    headset, markers = Headset(workload.channels, workload.rate), []
    for chunk in range(_SIGNAL_CHUNKS):
        if onset := workload.onset(chunk):
            markers.append(Marker(onset / workload.rate, "target" if is_target(chunk) else "nontarget"))
            headset.stimulate(markers[-1].time, markers[-1].text)
    samples = np.concatenate([headset.read(CHUNKS_APART * workload.chunk) for _ in range(24 * _CODES)])
    return Recording(headset.layout, samples, np.arange(len(samples)) / workload.rate, markers[:-5])


def model(workload: Workload, detector: str = "robust-lmm") -> Model:
    """Return a model for the workload."""
    return _model(Workload(workload.channels, workload.rate, workload.early), detector)


@cache
def _model(workload: Workload, detector: str) -> Model:
    settings = SessionSettings.model_validate(
        {"calibration": {"detector": detector, "early": workload.early}}
    )
    return calibrate(cut_recordings([signal(workload)], settings), settings).model


@contextmanager
def scratch() -> Iterator[Path]:
    """Yield a temporary folder, with LSL confined to this machine for this process and its children."""
    with tempfile.TemporaryDirectory(prefix="bci-online-benchmark-") as folder:
        confine_to_loopback(Path(folder))
        config = Path(os.environ["LSLAPICFG"])  # On loopback, only outlets within the port range are found.
        config.write_text(re.sub(r"PortRange = \d+", "PortRange = 256", config.read_text()))
        yield Path(folder)


class Sender:
    """One headset and its markers: 2 for a target and else 1, or a speller's own if the session learns.

    Attributes
    ----------
    pushed
        When the last chunk of each epoch was pushed.
    waits
        For each epoch, the seconds from its stimulus to the end of that chunk.
    """

    def __init__(self, name: str, workload: Workload) -> None:
        self.name = name
        self.workload = workload
        layout = signal(workload).layout
        info = pylsl.StreamInfo(name, "EEG", workload.channels, workload.rate, "float32", name)
        info.set_channel_labels(list(layout.labels))
        info.set_channel_types("eeg")
        info.set_channel_units("microvolts")
        self.eeg = pylsl.StreamOutlet(info)
        kind = "string" if workload.learning or workload.pictures else "int32"
        self.markers = pylsl.StreamOutlet(
            pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, kind, f"{name}-m")
        )
        self.mark: Callable[[Any, float], None] = lambda code, stamp: self.markers.push_sample([code], stamp)
        self.chunks = list(signal(workload).samples.reshape(-1, workload.chunk, workload.channels))
        self.pushed: list[float] = []
        self.waits: list[float] = []
        self.stimuli = 0
        self._epoch_samples = _epoch_samples(workload)
        self._ends: set[int] = set()

    def step(self, number: int, start: float) -> None:
        """Send one chunk, after its marker."""
        workload = self.workload
        if onset := workload.onset(number):
            self._flash(number, start + onset / workload.rate)
            last = (onset + self._epoch_samples - 1) // workload.chunk
            self._ends.add(last)
            self.waits.append(((last + 1) * workload.chunk - onset) / workload.rate)
        stamp = start + ((number + 1) * workload.chunk - 1) / workload.rate
        if number in self._ends:
            self._ends.remove(number)
            self.pushed.append(time.perf_counter())
        self.eeg.push_chunk(self.chunks[number % len(self.chunks)], stamp)

    def _flash(self, chunk: int, stamp: float) -> None:
        if self.workload.learning:
            if self.stimuli % _FLASHES_OF_A_LETTER == 0:
                self.mark("select", stamp - 0.01)
            self.mark(f"flash/{flash_code(chunk)}", stamp)
        elif self.workload.pictures:
            self.mark(f"flash/{self.stimuli % self.workload.pictures + 1}", stamp)
        else:
            self.mark(2 if is_target(chunk) else 1, stamp)
        self.stimuli += 1


@cache
def _epoch_samples(workload: Workload) -> int:
    return ScoringPlan.of(model(workload), signal(workload).layout).cutter.after


def send(senders: list[Sender], chunks: range, start: float) -> None:
    """Send some chunks in real time, the senders spread evenly over each chunk's interval.

    Stamps count from `start`, so a turn goes on from the last one as if no time had passed.
    """
    began = pylsl.local_clock()
    for count, number in enumerate(chunks, 1):
        for place, sender in enumerate(senders):
            due = began + (count + place / len(senders)) / CHUNKS_PER_SECOND
            time.sleep(max(0.0, due - pylsl.local_clock()))
            sender.step(number + sender.workload.lead, start)


class Receiver:
    """Notes, on a thread, when each result arrives. `receive` returns one, or None after a while."""

    def __init__(self, receive: Callable[[], object]) -> None:
        self.times: list[float] = []
        self.results: list[object] = []
        self._receive = receive
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Have the thread stop."""
        self._stopping = True

    def _run(self) -> None:
        with suppress(LostError):  # The case has ended.
            while not self._stopping:
                if (result := self._receive()) is not None:
                    self.times.append(time.perf_counter())
                    self.results.append(result)


def lsl_receiver(name: str) -> Receiver:
    """Return a receiver of the string stream `name`."""
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=120)[0], recover=False)
    inlet.open_stream(30)
    return Receiver(lambda: (inlet.pull_sample(0.5)[0] or [None])[0])


def latencies(sender: Sender, receiver: Receiver, first: int) -> np.ndarray:
    """Return the milliseconds from chunk to result, from epoch number `first` on. Fail if any was lost."""
    count, deadline = len(sender.pushed), time.monotonic() + 30
    while len(receiver.results) < count and time.monotonic() < deadline:
        time.sleep(0.005)
    statuses = [json.loads(str(text))["status"] for text in receiver.results[first:]]
    if statuses != ["ok"] * (count - first):
        sys.exit(f"{sender.name}: {statuses.count('ok')} of {count - first} stimuli were scored.")
    return (np.array(receiver.times[first:]) - sender.pushed[first:]) * 1000


@contextmanager
def child(command: list[str], log: Path) -> Iterator[psutil.Popen]:
    """Run a Python program, and end it afterwards."""
    with (
        log.open("w") as errors,
        psutil.Popen([sys.executable, *command], stdout=subprocess.DEVNULL, stderr=errors) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()


def set_running(processes: list[psutil.Process], running: bool) -> None:
    """Freeze some of our children, with their own, or let them go on."""
    for process in processes:
        for each in (process, *process.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                each.resume() if running else each.suspend()


def cpu_seconds(process: psutil.Process) -> float:
    """Return the processor time that a process has used, over all its threads."""
    return float(sum(process.cpu_times()[:2]))


def until(condition: Callable[[], Any], seconds: float = 180) -> Any:
    """Return a condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            sys.exit("The service did not get ready.")
        time.sleep(0.05)
    return value


class Service:
    """A running `serve`."""

    def __init__(self, process: psutil.Process, url: str, data: Path) -> None:
        self.data = data
        self.process = process
        self.url = url
        self.http = httpx.Client(base_url=url, timeout=300, trust_env=False)

    def call(self, method: str, path: str, body: object = None, **options: Any) -> Any:
        """Return a route's answer."""
        return self.http.request(method, path, json=body, **options).raise_for_status().json()

    def upload(self, fitted: Model) -> str:
        """Store a model, and return its id."""
        return str(self.call("POST", "/v1/models", content=encode_model(fitted))["id"])

    def open(self, senders: list[Sender], record: bool = True) -> None:
        """Open a session for each sender, under its name, and wait until all listen."""
        for sender in senders:
            markers = {"stream": f"{sender.name}-markers", "target": 2, "nontarget": 1}
            body = {
                "name": sender.name,
                "eeg": {"stream": sender.name, "stall_seconds": 600},
                "markers": markers,
                "selection": {"grid": "6x6", "learn": True} if sender.workload.learning else None,
            }
            self.call(
                "POST",
                "/v1/sessions",
                body | {"model": self.upload(model(sender.workload)), "record": record},
            )
        until(lambda: all(s["state"] == "running" for s in self.call("GET", "/v1/sessions")["sessions"]))


@contextmanager
def service(folder: Path) -> Iterator[Service]:
    """Run `serve`, with no session open."""
    with tempfile.TemporaryDirectory(dir=folder) as data:
        log = Path(data) / "serve.log"
        with child(
            ["-m", "bci_online", "serve", "--port", "0", "--data-dir", data, "--eeg", "none"], log
        ) as process:
            url = until(lambda: re.search(r"Serving on (\S+),", log.read_text()))[1]
            running = Service(process, url, Path(data))
            running.call("DELETE", "/v1/sessions/main")
            with closing(running.http):
                yield running
