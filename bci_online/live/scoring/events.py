"""A session's events: the rules in force, their interpreter, and what has come so far."""

from collections import Counter, deque
from itertools import islice

from bci_online.core import limits
from bci_online.core.events.interpreter import Interpreter, Reading
from bci_online.core.events.rules import Rules
from bci_online.core.markers import Marker
from bci_online.core.model import Model

_COUNTED_MARKERS = 200  # Distinct texts, so that a sender of free text cannot fill the memory.
_KEPT_EVENTS = 1000


class SessionEvents:
    """Interprets each event once. The scoring loop guards it.

    Attributes
    ----------
    seen, ignored
        How often each marker has come, and how often it was no stimulus.
    latest
        The latest event with each of those texts.
    recent
        The latest events, as they were read when they came.
    """

    def __init__(self, own: Rules, model: Model | None) -> None:
        self.seen: Counter[str] = Counter()
        self.ignored: Counter[str] = Counter()
        self.latest: dict[str, Marker] = {}
        self.recent: deque[Reading] = deque(maxlen=_KEPT_EVENTS)
        self._own, self._interpreter, self._fresh = own, Interpreter(own), 0
        self.follow(model)

    @property
    def rules(self) -> Rules:
        """The user's rules, over the model's."""
        return self._interpreter.rules

    def follow(self, model: Model | None, own: Rules | None = None) -> bool:
        """Go by this model's rules, and perhaps by other rules of the user's. Return whether any changed."""
        self._own = self._own if own is None else own
        rules = self._own.over(model.rules) if model else self._own
        if changed := rules != self.rules:
            self._interpreter.use(rules)
            self._fresh = 0
        return changed

    def read(self, marker: Marker) -> Reading:
        """Interpret the next event."""
        reading = self._interpreter.read(marker)
        text = marker.text[: limits.MAX_MARKER_LENGTH]
        text = text if text in self.seen or len(self.seen) < _COUNTED_MARKERS else "(others)"
        self.seen[text] += 1
        if reading.cue is None:
            self.ignored[text] += 1
        self.latest[text] = reading.marker
        self.recent.append(reading)
        self._fresh += 1
        return reading

    def under_present_rules(self) -> list[Reading]:
        """Return those of `recent` that came since the rules last changed."""
        return list(islice(self.recent, max(0, len(self.recent) - self._fresh), None))
