"""Latency and processor use of live scoring, beside the floor and the peer, on simulated EEG.

    python benchmarks/latency.py [CASE...] [--seconds 30] [--rounds 2]

Latency runs from pushing the chunk that completes an epoch to receiving its result. This process sends and
receives; what is measured runs in another. The cases take turns, so that they share the machine's moods.
"""

import argparse
import json
import queue
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import rig
from websockets.sync.client import connect

HERE = Path(__file__).parent
Case = Iterator[tuple[psutil.Process, list[rig.Receiver]]]


@contextmanager
def reference(kind: str, folder: Path, senders: list[rig.Sender]) -> Case:
    """Run the floor or the peer."""
    with rig.child([str(HERE / "references.py"), kind, senders[0].name], folder / f"{kind}.log") as process:
        yield process, [rig.lsl_receiver(f"bci-online-{senders[0].name}")]


@contextmanager
def product(way: str, folder: Path, senders: list[rig.Sender]) -> Case:
    """Run the service, and receive by LSL, the WebSocket or ``?wait=true``."""
    with rig.service(folder) as service, ExitStack() as stack:
        service.open(senders)
        if way == "busy":
            ids = [
                service.upload(rig.model(senders[0].workload, name)) for name in ("robust-lmm", "wavelet-lmm")
            ]
            command = [str(HERE / "disturb.py"), service.url, senders[0].name, *ids]
            log = folder / "disturb.log"
            stack.enter_context(rig.child(command, log))
            rig.until(lambda: "ready" in log.read_text())
        receive = {"websocket": _by_websocket, "wait": _by_waiting}.get(way, _by_lsl)
        yield service.process, [receive(service, sender, stack) for sender in senders]
        if way == "busy" and "fitted" not in log.read_text():
            print("No fit ended while the service was busy; give more --seconds.")


def _by_lsl(service: rig.Service, sender: rig.Sender, stack: ExitStack) -> rig.Receiver:
    return rig.lsl_receiver(f"bci-online-{sender.name}")


def _by_websocket(service: rig.Service, sender: rig.Sender, stack: ExitStack) -> rig.Receiver:
    feed = stack.enter_context(connect(f"{service.url.replace('http', 'ws')}/v1/sessions/{sender.name}/feed"))

    def receive() -> object:
        try:
            text = feed.recv(0.5)
        except TimeoutError:
            return None
        return text if '"type":"result"' in text else None

    return rig.Receiver(receive)


def _by_waiting(service: rig.Service, sender: rig.Sender, stack: ExitStack) -> rig.Receiver:
    """Send each marker by REST, on a connection of its own, and read the answers in turn."""
    from http.client import HTTPConnection

    idle = queue.SimpleQueue[HTTPConnection]()
    asked = queue.SimpleQueue[HTTPConnection]()
    for _ in range(8):
        idle.put(connection := HTTPConnection(service.url.removeprefix("http://")))
        stack.callback(connection.close)

    def mark(code: int, stamp: float) -> None:
        connection, body = idle.get(), json.dumps({"marker": code, "time": stamp})
        path = f"/v1/sessions/{sender.name}/events?wait=true"
        connection.request("POST", path, body.encode(), {"Content-Type": "application/json"})
        asked.put(connection)

    def receive() -> object:
        try:
            connection = asked.get(timeout=0.5)
        except queue.Empty:
            return None
        text = connection.getresponse().read().decode()
        idle.put(connection)
        return text

    sender.mark = mark
    return rig.Receiver(receive)


USUAL = [rig.Workload()]
CASES: dict[str, tuple[Callable[..., object], list[rig.Workload]]] = {
    "floor": (partial(reference, "floor"), USUAL),
    "lsl": (partial(product, "lsl"), USUAL),
    "peer": (partial(reference, "peer"), USUAL),
    "websocket": (partial(product, "websocket"), USUAL),
    "wait": (partial(product, "wait"), USUAL),
    "busy": (partial(product, "busy"), USUAL),
    "room": (partial(product, "lsl"), USUAL * 16),
    "dense": (partial(product, "lsl"), [rig.Workload(256, 2048)]),
}


def measure(name: str, folder: Path, seconds: float) -> tuple[np.ndarray, float]:
    """Return a case's latencies in milliseconds, and its share of a core."""
    start, workloads = CASES[name]
    senders = [rig.Sender(f"{name}-{uuid.uuid4().hex[:6]}", workload) for workload in workloads]
    with start(folder, senders) as (process, receivers):
        before = rig.cpu_seconds(process)
        rig.send(senders, seconds)
        share = (rig.cpu_seconds(process) - before) / seconds
        times = np.concatenate(list(map(rig.latencies, senders, receivers)))
    for sender in senders:
        sender.close()
    print(f"{name}: median {np.median(times):.2f} ms", file=sys.stderr)
    return times, share


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--rounds", type=int, default=2)
    arguments = parser.parse_args()
    names = list(dict.fromkeys(["floor", *arguments.cases]))
    if unknown := set(names) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    with rig.scratch() as folder:
        rounds = [
            [measure(name, folder, arguments.seconds) for name in names] for _ in range(arguments.rounds)
        ]
    print("| Case | Results | Median (ms) | p99 (ms) | CPU (% of a core) | Median / floor | p99 / floor |")
    print("|---" + "|--:" * 6 + "|")
    floor = np.percentile(np.concatenate([each[0][0] for each in rounds]), [50, 99])
    for name, runs in zip(names, zip(*rounds, strict=True), strict=True):
        times, share = np.concatenate([run[0] for run in runs]), np.mean([run[1] for run in runs])
        median, p99 = np.percentile(times, [50, 99])
        ratios = f"{median / floor[0]:.2f} | {p99 / floor[1]:.2f}"
        print(f"| {name} | {len(times)} | {median:.2f} | {p99:.2f} | {100 * share:.1f} | {ratios} |")


if __name__ == "__main__":
    main()
