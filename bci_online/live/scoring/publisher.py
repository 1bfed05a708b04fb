"""Sends out what the engine gives: on LSL first, then to everyone else in the session."""

import json
import socket
from collections import Counter, deque
from copy import copy

import numpy as np
import pylsl
from pydantic_core import to_json

from bci_online.core.results import Boundary, Result
from bci_online.engine.engine import ScoringPlan
from bci_online.engine.selector import Selection, Selector
from bci_online.live.feed.feed import Feed
from bci_online.storage.recorder import Recorder


class ClassAverages:
    """The sums of the epochs of each class, for as long as epochs keep their channels and window."""

    def __init__(self, plan: ScoringPlan) -> None:
        self.cutter = plan.cutter
        self.sums = np.zeros((2, *plan.cutter.epoch.shape), np.float32)
        self.counts = [0, 0]

    def add(self, label: int, plan: ScoringPlan) -> "ClassAverages":
        """Add the epoch that was just cut, and return the averages that hold it."""
        averages = self if plan.cutter.kind == self.cutter.kind else ClassAverages(plan)
        averages.sums[label] += plan.cutter.epoch
        averages.counts[label] += 1
        return averages

    def copy(self) -> "ClassAverages":
        """Return averages that later epochs leave alone."""
        twin = copy(self)
        twin.sums, twin.counts = self.sums.copy(), self.counts.copy()
        return twin


class Publisher:
    """One session's outputs. It is a part of the scoring loop, which guards it.

    Attributes
    ----------
    statuses
        How many results have had each status.
    latencies
        Recent times, in seconds, from the arrival of an epoch's last chunk to its result's going out.
    """

    def __init__(self, name: str, feed: Feed) -> None:
        self.feed = feed
        self.recorder: Recorder | None = None
        self.selector: Selector | None = None
        self._averages: ClassAverages | None = None
        self.statuses: Counter[str] = Counter()
        self.latencies: deque[float] = deque(maxlen=1000)
        self.last: Result | None = None
        self._name = name
        self._scores: pylsl.StreamOutlet | None = _outlet(f"bci-online-{name}", "Scores")
        self._selections: pylsl.StreamOutlet | None = None

    def open_selections_outlet(self) -> None:
        """Open the LSL outlet for selections, if it is not open. This is slow, and needs no guarding."""
        if not self._selections:
            self._selections = _outlet(f"bci-online-{self._name}-selections", "Selections")

    def select_with(self, selector: Selector | None) -> None:
        """Make selections with `selector`, or stop making them."""
        self.selector = selector

    def record_to(self, recorder: Recorder | None) -> Recorder | None:
        """Write results to `recorder` from now on, and return the one that it replaces."""
        old, self.recorder = self.recorder, recorder
        return old

    def note_model(self, event: str, plan: ScoringPlan, after_seq: int) -> None:
        """Note in the recording which model scores the results after `after_seq`, and why."""
        if self.recorder:
            entry = {"event": event, "model": plan.model.id if plan.model else None, "after_seq": after_seq}
            self.recorder.log(pylsl.local_clock(), json.dumps(entry))

    def note_text(self, text: str) -> None:
        """Note in the recording what has been typed."""
        if self.recorder:
            self.recorder.log(pylsl.local_clock(), json.dumps({"event": "text", "text": text}))

    def averages(self) -> ClassAverages | None:
        """Return a copy of the class averages."""
        return self._averages.copy() if self._averages else None

    def clear_averages(self) -> None:
        """Start the class averages afresh."""
        self._averages = None

    def publish(self, output: Result | Boundary, plan: ScoringPlan, arrival: float | None) -> list[Selection]:
        """Send out one output of the engine, and return the selections that it led to.

        `arrival` is when the chunk that completed it came.
        """
        if isinstance(output, Result):
            self._publish_result(output, plan, arrival)
            if self.selector and self.selector.wants_epochs and output.has_epoch:
                output = output._replace(epoch=plan.cutter.epoch.copy())
        evidence = plan.model.evidence if plan.model else None
        selections = self.selector.add(output, evidence) if self.selector else []
        for selection in selections:
            self._publish_selection(selection)
        self.feed.wake()
        return selections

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
            self._averages = (self._averages or ClassAverages(plan)).add(label, plan)

    def _publish_selection(self, selection: Selection) -> None:
        fields = selection._replace(selection=self.feed.selections.latest + 1).public()
        text = to_json(fields).decode()
        if self._selections:
            self._selections.push_sample((text,))
        self.feed.selections.append(text)
        if self.recorder:
            self.recorder.log(selection.time, to_json({"event": "selection", **fields}).decode())


def _outlet(name: str, kind: str) -> pylsl.StreamOutlet:
    source = f"{name}@{socket.gethostname()}"  # With a source id, a client's inlet outlives our restart.
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, 1, pylsl.IRREGULAR_RATE, "string", source))
