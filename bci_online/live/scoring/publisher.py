"""Sends out what the engine gives: on LSL first, then to everyone else in the session."""

import json
import socket
from collections import Counter, deque

import pylsl
from pydantic_core import to_json

from bci_online.core.results import Result
from bci_online.engine.engine import ScoringPlan
from bci_online.engine.selector import Selection
from bci_online.live.feed.feed import Feed
from bci_online.storage.recorder import Recorder


class Publisher:
    """One session's outputs. It is a part of the scoring loop, which guards it.

    The exceptions are `announce` and `note_text`, which are for the relay's thread.

    Attributes
    ----------
    statuses
        How many results have had each status.
    latencies
        Recent times, in seconds, from the arrival of an epoch's last chunk to its result's going out.
    """

    def __init__(self, name: str, feed: Feed, outlets: bool) -> None:
        self.feed = feed
        self.recorder: Recorder | None = None
        self.statuses: Counter[str] = Counter()
        self.latencies: deque[float] = deque(maxlen=1000)
        self.last: Result | None = None
        self._name = name
        self._after_order = 0
        self._scores = _outlet(f"bci-online-{name}", "Scores") if outlets else None
        self._selections: pylsl.StreamOutlet | None = None
        self._ranking: pylsl.StreamOutlet | None = None

    def open_selections_outlet(self) -> None:
        """Open the LSL outlet for selections, if it is not open. This is slow, and needs no guarding."""
        if self._scores and not self._selections:
            self._selections = _outlet(f"bci-online-{self._name}-selections", "Selections")

    def open_ranking_outlet(self) -> None:
        """Do the same for the ranking."""
        if self._scores and not self._ranking:
            self._ranking = _outlet(f"bci-online-{self._name}-ranking", "Ranking")

    def hand_over(self, order: int) -> None:
        """Note that the markers up to `order` were another person's, whose results no file may get."""
        self._after_order = order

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
        if recorder := self.recorder:
            recorder.log(pylsl.local_clock(), json.dumps({"event": "text", "text": text}))

    def publish(self, result: Result, arrival: float | None) -> None:
        """Send out a result. `arrival` is when the chunk that completed it came."""
        content = to_json(result.public())
        if self._scores:
            self._scores.push_sample((content,))
        if arrival is not None and result.status == "ok":
            self.latencies.append(pylsl.local_clock() - arrival)
        text, is_theirs = content.decode(), result.order > self._after_order
        self.feed.add_result(text, result.order, is_theirs)
        self.feed.wake()
        self.statuses[result.status] += 1
        self.last = result
        if self.recorder and is_theirs:
            self.recorder.score(result.time, text)

    def announce(self, selection: Selection) -> None:
        """Send out a selection."""
        fields = selection._replace(selection=self.feed.selections.latest + 1).public()
        text = to_json(fields).decode()
        if self._selections:
            self._selections.push_sample((text,))
        self.feed.selections.append(text)
        self.feed.wake()
        if recorder := self.recorder:
            recorder.log(selection.time, to_json({"event": "selection", **fields}).decode())

    def announce_ranking(self, text: str) -> None:
        """Send out the ranking as it now stands. Any thread may call it."""
        if outlet := self._ranking:
            outlet.push_sample((text,))
        self.feed.ranking = text
        self.feed.wake()

    def close(self) -> None:
        """Release the clients, and close the outlets."""
        self.feed.close()
        self._scores = self._selections = self._ranking = None


def _outlet(name: str, kind: str) -> pylsl.StreamOutlet:
    source = f"{name}@{socket.gethostname()}"  # With a source id, a client's inlet outlives our restart.
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, 1, pylsl.IRREGULAR_RATE, "string", source))
