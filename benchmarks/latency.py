"""Latency and processor use of live scoring, beside the floor and the peer, on simulated EEG.

    python benchmarks/latency.py [CASE...] [--seconds 2] [--rounds 10]

Latency runs from pushing the chunk that completes an epoch to receiving its result. This process sends and
receives; what is measured runs in another. Every case is started once. They then take short turns, with the
others frozen, so that all meet the same noise of the machine. It takes up many of LSL's ports, so run nothing
else that uses LSL meanwhile.
"""

import argparse
import json
import queue
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
import pylsl
import rig
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from bci_online.engine.ranker import FLASH
from bci_online.storage.rankings import RankingRegistry

HERE = Path(__file__).parent
_SETTLE_SECONDS = 0.15  # For what a process catches up on when it is thawed.
_FLOOR_EVERY = 4  # The floor has a turn after so many others, since every ratio rests on it.
_WARM_UP_SECONDS = 2.5


class Running(NamedTuple):
    """A case's processes, the measured one first, and the receiver for each sender."""

    processes: list[psutil.Process]
    receivers: list[rig.Receiver]


@contextmanager
def reference(kind: str, folder: Path, senders: list[rig.Sender]) -> Iterator[Running]:
    """Run the floor or the peer."""
    with rig.child([str(HERE / "references.py"), kind, senders[0].name], folder / f"{kind}.log") as process:
        yield Running([process], [rig.lsl_receiver(f"bci-online-{senders[0].name}")])


@contextmanager
def product(way: str, folder: Path, senders: list[rig.Sender]) -> Iterator[Running]:
    """Run the service, and receive by LSL, the WebSocket or ``?wait=true``."""
    with rig.service(folder) as service, ExitStack() as stack:
        service.open(senders)
        first, processes, log = senders[0], [service.process], folder / "disturb.log"
        if way == "busy":
            ids = [service.upload(rig.model(first.workload, name)) for name in ("robust-lmm", "wavelet-lmm")]
            command = [str(HERE / "disturb.py"), service.url, first.name, *ids]
            processes.append(stack.enter_context(rig.child(command, log)))
            rig.until(lambda: "ready" in log.read_text())
        if first.workload.pictures:
            _fill_ranking(service, first)
        receive = {"websocket": _by_websocket, "wait": _by_waiting}.get(way, _by_lsl)
        receivers = [receive(service, sender, stack) for sender in senders]
        yield Running(processes, receivers)
        if way == "busy" and "fitted" not in log.read_text():
            print("No fit ended while the service was busy; give more --rounds.")
        if (
            first.workload.learning
            and len({json.loads(str(text))["model"] for text in receivers[0].results}) < 2
        ):
            print("The session learned nothing; give more --rounds.")


def _fill_ranking(service: rig.Service, sender: rig.Sender) -> None:
    """Seat a participant who has already seen every picture once."""
    flashes = np.zeros(count := sender.workload.pictures, FLASH)
    flashes["onset"], flashes["item"], flashes["effect"] = 0.1 * np.arange(count), np.arange(count) + 1, 2
    flashes["score"] = np.random.default_rng(0).standard_normal(count) + 2 * (np.arange(count) % 50 == 0)
    file = RankingRegistry(service.data / "rankings").file(sender.name, "viewer")
    file.start(count)
    file.append(flashes.tobytes())
    service.call("PATCH", f"/v1/sessions/{sender.name}/settings", {"participant": "viewer"})
    if service.call("GET", f"/v1/sessions/{sender.name}/ranking?limit=0")["flashes"] != count:
        raise RuntimeError("The session did not take up the ranking.")


def _by_lsl(service: rig.Service, sender: rig.Sender, stack: ExitStack) -> rig.Receiver:
    return rig.lsl_receiver(f"bci-online-{sender.name}")


def _by_websocket(service: rig.Service, sender: rig.Sender, stack: ExitStack) -> rig.Receiver:
    url = f"{service.url.replace('http', 'ws')}/v1/sessions/{sender.name}/feed"
    feed = stack.enter_context(connect(url, ping_interval=None))  # A frozen service answers no ping.

    def receive() -> object:
        try:
            text = feed.recv(0.5)
        except (TimeoutError, ConnectionClosed):
            return None
        return text if '"type":"result"' in text else None

    return rig.Receiver(receive)


def _by_waiting(service: rig.Service, sender: rig.Sender, stack: ExitStack) -> rig.Receiver:
    """Send each marker by REST, on a connection of its own, and read the answers in turn."""
    asked, answered = queue.SimpleQueue[HTTPConnection](), deque[HTTPConnection]()

    def mark(code: int, stamp: float) -> None:
        while answered:
            answered.popleft().close()
        connection = HTTPConnection(service.url.removeprefix("http://"))
        body = json.dumps({"marker": code, "time": stamp})
        path = f"/v1/sessions/{sender.name}/events?wait=true&timeout=300"
        connection.request("POST", path, body.encode(), {"Content-Type": "application/json"})
        asked.put(connection)

    def receive() -> object:
        try:
            connection = asked.get(timeout=0.5)
        except queue.Empty:
            return None
        with suppress(OSError):  # The last stimuli never get their samples.
            text = connection.getresponse().read().decode()
            answered.append(connection)  # Closing it here would count as latency.
            return text
        return None

    sender.mark = mark
    return rig.Receiver(receive)


USUAL = [rig.Workload()]
CASES: dict[str, tuple[Callable[..., Any], list[rig.Workload]]] = {
    "floor": (partial(reference, "floor"), USUAL),
    "early": (partial(product, "lsl"), [rig.Workload(early=True)]),
    "lsl": (partial(product, "lsl"), USUAL),
    "peer": (partial(reference, "peer"), USUAL),
    "learning": (partial(product, "lsl"), [rig.Workload(learning=True)]),
    "websocket": (partial(product, "websocket"), USUAL),
    "wait": (partial(product, "wait"), USUAL),
    "busy": (partial(product, "busy"), USUAL),
    "ranking": (partial(product, "lsl"), [rig.Workload(pictures=100_000)]),
    "room": (partial(product, "lsl"), [rig.Workload(lead=n % rig.CHUNKS_APART) for n in range(32)]),
    "dense": (partial(product, "lsl"), [rig.Workload(256, 2048)]),
    "lockstep": (partial(product, "lsl"), USUAL * 32),  # A room whose epochs all end within the same 16 ms.
}
DEFAULT_CASES = [name for name in CASES if name != "lockstep"]


class Case:
    """One case, which is frozen between its turns.

    Attributes
    ----------
    turns
        The latencies of each turn, in milliseconds.
    shares
        The share of a core that it used in each turn.
    """

    def __init__(self, name: str, folder: Path, stack: ExitStack) -> None:
        print(f"Starting {name}", file=sys.stderr)
        self.name = name
        self.turns: list[np.ndarray] = []
        self.shares: list[float] = []
        start, workloads = CASES[name]
        self.senders = [rig.Sender(f"{name}-{number}", workload) for number, workload in enumerate(workloads)]
        self._running: Running = stack.enter_context(start(folder, self.senders))
        stack.callback(self._end)
        self._start = pylsl.local_clock()
        self._sent = 0
        self._run(_WARM_UP_SECONDS)

    def take_turn(self, seconds: float) -> None:
        """Run for so long, and keep the figures."""
        times, share = self._run(seconds)
        self.turns.append(times)
        self.shares.append(share)

    def _run(self, seconds: float) -> tuple[np.ndarray, float]:
        processes, receivers = self._running
        chunks = range(self._sent, self._sent + round(seconds * rig.CHUNKS_PER_SECOND))
        self._sent, firsts = chunks.stop, [len(sender.pushed) for sender in self.senders]
        rig.set_running(processes, True)
        time.sleep(_SETTLE_SECONDS)
        before = rig.cpu_seconds(processes[0])
        rig.send(self.senders, chunks, self._start)
        share = (rig.cpu_seconds(processes[0]) - before) / seconds
        times = list(map(rig.latencies, self.senders, receivers, firsts))
        rig.set_running(processes, False)
        return np.concatenate(times), share

    def _end(self) -> None:
        for receiver in self._running.receivers:
            receiver.stop()
        rig.set_running(self._running.processes, True)


def with_spread(turns: list[np.ndarray], percentile: float) -> str:
    """Return a percentile with its 90% interval, from drawing whole turns again."""
    draws = np.random.default_rng(0).integers(len(turns), size=(500, len(turns)))
    again = [np.percentile(np.concatenate([turns[turn] for turn in draw]), percentile) for draw in draws]
    low, high = np.percentile(again, [5, 95])
    return f"{np.percentile(np.concatenate(turns), percentile):.2f} ({low:.2f} to {high:.2f})"


def print_tables(cases: list[Case]) -> None:
    """Print the time from stimulus to result, and then that from chunk to result."""
    print("| Case | Window (s) | Stimulus to result, median (ms) |\n|---|--:|--:|")
    for case in cases:
        if case.name in ("early", "lsl", "peer"):
            sender = case.senders[0]
            total = 1000 * np.median(sender.waits) + np.median(np.concatenate(case.turns))
            print(f"| {case.name} | {rig.model(sender.workload).info.window[1]:.2f} | {total:.0f} |")
    print("\n| Case | Results | Median (ms) | p99 (ms) | CPU (% of a core) | Median / floor | p99 / floor |")
    print("|---" + "|--:" * 6 + "|")
    floor = np.percentile(np.concatenate(cases[0].turns), [50, 99])
    for case in cases:
        times = np.concatenate(case.turns)
        median, p99 = np.percentile(times, [50, 99]) / floor
        figures = f"{with_spread(case.turns, 50)} | {with_spread(case.turns, 99)}"
        share = 100 * np.mean(case.shares)
        print(f"| {case.name} | {len(times)} | {figures} | {share:.1f} | {median:.2f} | {p99:.2f} |")


def main() -> None:
    """Print two Markdown tables."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=DEFAULT_CASES, help=", ".join(CASES))
    parser.add_argument("--seconds", type=float, default=2, help="the length of a turn")
    parser.add_argument("--rounds", type=int, default=10)
    arguments = parser.parse_args()
    names = list(dict.fromkeys(["floor", *arguments.cases]))
    if unknown := set(names) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    with rig.scratch() as folder, ExitStack() as stack:
        floor, *others = cases = [Case(name, folder, stack) for name in names]
        for number in range(1, arguments.rounds + 1):
            print(f"Round {number} of {arguments.rounds}", file=sys.stderr)
            for first in range(0, max(1, len(others)), _FLOOR_EVERY):
                for case in (floor, *others[first : first + _FLOOR_EVERY]):
                    case.take_turn(arguments.seconds)
        print_tables(cases)


if __name__ == "__main__":
    main()
