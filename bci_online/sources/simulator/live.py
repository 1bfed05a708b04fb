"""A simulated headset on LSL, in real time."""

import math
import threading
from collections.abc import Iterable
from typing import Self

import numpy as np
import pylsl

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.sources.lsl.outlets import Outlets
from bci_online.sources.simulator.following import Eyes
from bci_online.sources.simulator.headset import Headset
from bci_online.sources.simulator.paradigms import Step

_CHUNK_SECONDS = 0.02
_NEWS_SECONDS = 0.15  # A person who follows others is sent so late that news of a stimulus comes first.


class LiveHeadset:
    """Streams a `Headset` from a thread, as `name` and ``name-markers``. Any thread may call its methods.

    Parameters
    ----------
    name
        The name of the EEG stream.
    headset
        One that has not been read. Default: 8 channels at 256 Hz.
    events
        A schedule to run from the first sample, such as ``schedule("oddball")``.
    markers
        Whether to open the marker stream.
    eyes, target
        Let the person see other programs' stimuli. A target then evokes the `kind` that `target` names.
    """

    def __init__(
        self,
        name: str,
        headset: Headset | None = None,
        events: Iterable[Step] = (),
        markers: bool = True,
        eyes: Eyes | None = None,
        target: str = "target",
    ) -> None:
        self._eyes, self._target = eyes, target
        self.name = name
        self.headset = headset or Headset()
        self._outlets = Outlets(
            name, self.headset.layout, markers=markers, facts=eyes.facts if eyes else None
        )
        self.markers_name = self._outlets.markers_name
        self.start_time = math.nan  # The stamp of the first sample.
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"simulator {name}", daemon=True)
        self._events = iter(events)
        self._next = next(self._events, None)
        self._events_start = 0.0

    @classmethod
    def following(cls, name: str, headset: Headset, paradigm: str, text: str) -> Self:
        """Return a person who sends no markers, responds to the targets of others, and would type `text`."""
        if not text.isprintable() or len(text) > limits.MAX_MARKER_LENGTH:
            raise RefusalError(
                f"Give one line of text to type, of at most {limits.MAX_MARKER_LENGTH} characters."
            )
        target = "error" if paradigm == "errp" else "target"
        return cls(name, headset, markers=False, eyes=Eyes(text), target=target)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> Self:
        """Begin to send samples."""
        self.start_time = pylsl.local_clock()
        self._thread.start()
        return self

    def stop(self) -> None:
        """Stop for good, and close the streams."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        if self._eyes:
            self._eyes.close()
        self._outlets.close()

    def stimulate(self, lsl_time: float, kind: str) -> None:
        """Show a stimulus at a time on the LSL clock; see `Headset.stimulate`. No marker is sent."""
        with self._lock:
            if math.isfinite(time := lsl_time - self.start_time):
                self.headset.stimulate(time, kind)

    def send_marker(self, text: str, lsl_time: float | None = None) -> None:
        """Send a marker, stamped now unless a time is given."""
        self._outlets.push_marker(text, pylsl.local_clock() if lsl_time is None else lsl_time)

    def run_schedule(self, events: Iterable[Step]) -> None:
        """Drop the present schedule and run this one, its times counted from now."""
        with self._lock:
            self._events = iter(events)
            self._next = next(self._events, None)
            self._events_start = self.headset.n_read / self.headset.layout.rate

    def _run(self) -> None:
        rate, delay = self.headset.layout.rate, _NEWS_SECONDS if self._eyes else 0.0
        while not self._stopping.wait(_CHUNK_SECONDS):
            now = max(0.0, pylsl.local_clock() - self.start_time - delay)
            for time, is_target in self._eyes.look(self._outlets.has_receiver) if self._eyes else ():
                self.stimulate(time, self._target if is_target else "nontarget")
            with self._lock:
                first = self.headset.n_read
                self._present(now)
                samples = self.headset.read(int(now * rate) + 1 - first)
            self._outlets.push_samples(samples, self.start_time + (first + np.arange(len(samples))) / rate)

    def _present(self, now: float) -> None:
        while self._next and (time := self._events_start + self._next.time) <= now:
            if self._next.kind:
                self.headset.stimulate(time, self._next.kind)
            self.send_marker(self._next.marker, self.start_time + time)
            self._next = next(self._events, None)
