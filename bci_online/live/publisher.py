"""Sends out what the engine gives: on LSL first, then to everyone else in the session."""

import socket
from collections import Counter, deque

import numpy as np
import pylsl
from pydantic_core import to_json

from bci_online.core.results import Boundary, Result
from bci_online.core.settings import SelectionSettings
from bci_online.engine.engine import ScoringPlan
from bci_online.engine.selector import Selection, Selector
from bci_online.live.feed import Feed
from bci_online.storage.recorder import Recorder


class Averages:
    """The sums of the epochs of each class, for as long as epochs keep their channels and window."""

    def __init__(self, plan: ScoringPlan) -> None:
        self.cutter = plan.cutter
        self.sums = np.zeros((2, *plan.cutter.epoch.shape), np.float32)
        self.counts = [0, 0]

    def add(self, label: int, plan: ScoringPlan) -> "Averages":
        """Add the epoch that was just cut, and return the averages that hold it."""
        averages = self if plan.cutter.kind == self.cutter.kind else Averages(plan)
        averages.sums[label] += plan.cutter.epoch
        averages.counts[label] += 1
        return averages


class Publisher:
    """One session's outputs. It is used under the scoring lock.

    Attributes
    ----------
    statuses
        How many results have had each status.
    latencies
        Recent times, in seconds, from the arrival of an epoch's last chunk to its result's going out.
    """

    def __init__(self, name: str) -> None:
        self.feed = Feed()
        self.recorder: Recorder | None = None
        self.selector: Selector | None = None
        self.averages: Averages | None = None
        self.statuses: Counter[str] = Counter()
        self.latencies: deque[float] = deque(maxlen=1000)
        self.last: Result | None = None
        self._name = name
        self._scores: pylsl.StreamOutlet | None = _outlet(f"bci-online-{name}", "Scores")
        self._selections: pylsl.StreamOutlet | None = None

    def select_with(self, settings: SelectionSettings | None) -> None:
        """Start making selections afresh, or stop."""
        if settings and not self._selections:
            self._selections = _outlet(f"bci-online-{self._name}-selections", "Selections")
        self.selector = Selector(settings) if settings else None

    def publish(self, output: Result | Boundary, plan: ScoringPlan, arrival: float | None) -> None:
        """Send out one output of the engine. `arrival` is when the chunk that completed it came."""
        if isinstance(output, Result):
            self._publish_result(output, plan, arrival)
        if self.selector:
            for selection in self.selector.add(output, plan.model.evidence if plan.model else None):
                self._publish_selection(selection)
        self.feed.wake()

    def close(self) -> None:
        """Release the clients, and close the outlets."""
        self.feed.close()
        self._scores = self._selections = None

    def _publish_result(self, result: Result, plan: ScoringPlan, arrival: float | None) -> None:
        content = to_json(result.public())
        if self._scores:
            self._scores.push_sample((content,))
        if arrival is not None and result.status == "ok":
            self.latencies.append(pylsl.local_clock() - arrival)
        text, label = content.decode(), result.stimulus.label
        self.feed.add_result(text, result.order)
        self.statuses[result.status] += 1
        self.last = result
        if self.recorder:
            self.recorder.score(result.time, text)
        if label is not None and result.has_epoch:
            self.averages = (self.averages or Averages(plan)).add(label, plan)

    def _publish_selection(self, selection: Selection) -> None:
        fields = selection._replace(selection=self.feed.selections.latest + 1)._asdict()
        text = to_json(fields).decode()
        if self._selections:
            self._selections.push_sample((text,))
        self.feed.selections.append(text)
        if self.recorder:
            self.recorder.log(selection.time, to_json({"event": "selection", **fields}).decode())


def _outlet(name: str, kind: str) -> pylsl.StreamOutlet:
    source = f"{name}@{socket.gethostname()}"  # With a source id, a client's inlet outlives our restart.
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, 1, pylsl.IRREGULAR_RATE, "string", source))
