"""What the live benchmarks share: a simulated workload, its sender, and the service in its own process."""

import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil
import pylsl

from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.sources.lsl.loopback import confine_to_loopback
from bci_online.sources.simulator import simulate_recording
from bci_online.storage.model_file import encode_model

EPOCH_SECONDS = 0.8


@dataclass(frozen=True)
class Workload:
    """A headset, sending 64 chunks a second, and a stimulus for every 13th chunk."""

    channels: int = 64
    rate: int = 512

    @property
    def chunk(self) -> int:
        """Samples in a chunk."""
        return self.rate // 64

    def onset(self, chunk: int) -> int | None:
        """Return the sample of the stimulus in this chunk, if it has one. None comes in the first second."""
        return chunk * self.chunk + self.chunk // 2 if chunk % 13 == 0 and chunk > 64 else None

    def last_chunk(self, onset: int) -> int:
        """Return the chunk that completes the epoch at `onset`."""
        return (onset + int(EPOCH_SECONDS * self.rate) - 1) // self.chunk


@cache
def signal(workload: Workload) -> Recording:
    """Return a minute of simulated EEG, which senders repeat."""
    return simulate_recording("speller", 60, n_channels=workload.channels, rate=workload.rate)


@cache
def model(workload: Workload, detector: str = "robust-lmm") -> Model:
    """Return a model for the workload."""
    settings = SessionSettings.model_validate({"calibration": {"detector": detector}})
    return calibrate(cut_recordings([signal(workload)], settings), settings).model


@contextmanager
def scratch() -> Iterator[Path]:
    """Yield a temporary folder, with LSL confined to this machine for this process and its children."""
    with tempfile.TemporaryDirectory(prefix="bci-online-benchmark-") as folder:
        confine_to_loopback(Path(folder))
        yield Path(folder)


class Sender:
    """One headset and its markers, 2 for a target and else 1. `pushed` times each epoch's last chunk."""

    def __init__(self, name: str, workload: Workload) -> None:
        self.name, self.workload = name, workload
        info = pylsl.StreamInfo(name, "EEG", workload.channels, workload.rate, "float32", name)
        info.set_channel_labels(list(signal(workload).layout.labels))
        info.set_channel_types("eeg")
        info.set_channel_units("microvolts")
        self.eeg = pylsl.StreamOutlet(info)
        self.markers = pylsl.StreamOutlet(
            pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, "int32", f"{name}-m")
        )
        self.mark: Callable[[int, float], None] = lambda code, stamp: self.markers.push_sample([code], stamp)
        self.chunks = list(signal(workload).samples.reshape(-1, workload.chunk, workload.channels))
        self.pushed: list[float] = []
        self.stimuli = 0
        self._ends: set[int] = set()

    def close(self) -> None:
        """Close the outlets now: on loopback, only so many can be found at once."""
        del self.eeg, self.markers

    def step(self, number: int, start: float, marking: bool = True) -> None:
        """Send one chunk, after its marker."""
        workload = self.workload
        if marking and (onset := workload.onset(number)):
            self.stimuli += 1
            self.mark(2 if self.stimuli % 6 == 0 else 1, start + onset / workload.rate)
            self._ends.add(workload.last_chunk(onset))
        stamp = start + ((number + 1) * workload.chunk - 1) / workload.rate
        if number in self._ends:
            self._ends.remove(number)
            self.pushed.append(time.perf_counter())
        self.eeg.push_chunk(self.chunks[number % len(self.chunks)], stamp)


def send(senders: list[Sender], seconds: float) -> None:
    """Run the senders in real time, spread evenly over each chunk's interval."""
    start, total = pylsl.local_clock(), round(seconds * 64)
    for number in range(total):
        for place, sender in enumerate(senders):
            shifted = start + place / len(senders) / 64
            time.sleep(max(0.0, shifted + (number + 1) / 64 - pylsl.local_clock()))
            sender.step(number, shifted, marking=number < total - 96)


class Receiver:
    """Notes, on a thread, when each result arrives. `receive` returns one, or None after a while."""

    def __init__(self, receive: Callable[[], object]) -> None:
        self.times: list[float] = []
        self.results: list[object] = []
        self._receive, self._stopping = receive, False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Stop receiving."""
        self._stopping = True
        self._thread.join()

    def _run(self) -> None:
        while not self._stopping:
            if (result := self._receive()) is not None:
                self.times.append(time.perf_counter())
                self.results.append(result)


def lsl_receiver(name: str) -> Receiver:
    """Return a receiver of the string stream `name`."""
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=120)[0], recover=False)
    inlet.open_stream(30)
    return Receiver(lambda: (inlet.pull_sample(0.5)[0] or [None])[0])


def latencies(sender: Sender, receiver: Receiver) -> np.ndarray:
    """Stop the receiver and return each stimulus's latency in milliseconds, or fail if any was lost."""
    receiver.stop()
    statuses = [json.loads(str(text))["status"] for text in receiver.results]
    if statuses != ["ok"] * sender.stimuli:
        sys.exit(f"{sender.name}: {statuses.count('ok')} of {sender.stimuli} stimuli were scored.")
    return (np.array(receiver.times) - sender.pushed) * 1000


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

    def __init__(self, process: psutil.Process, url: str) -> None:
        self.process, self.url = process, url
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
        log = folder / "serve.log"
        with child(
            ["-m", "bci_online", "serve", "--port", "0", "--data-dir", data, "--eeg", "none"], log
        ) as process:
            running = Service(process, until(lambda: re.search(r"Serving on (\S+),", log.read_text()))[1])
            running.call("DELETE", "/v1/sessions/main")
            with closing(running.http):
                yield running
