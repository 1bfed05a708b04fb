"""Turns events into stimuli, once, for files, live streams, REST and Python alike."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from bci_online.core import limits
from bci_online.core.events import dialects, words
from bci_online.core.events.rules import HOUSEKEEPING, Match, Rules
from bci_online.core.fields import all_fields
from bci_online.core.labels import KINDS, Label
from bci_online.core.markers import Cue, Marker, Stimulus, marker_key, parse_marker

SAME_STIMULUS_SECONDS = 0.06  # Two sources that report a stimulus within this time mean the same one.
REQUESTS = "REST"  # The source of events whose sender waits for a result, so that none is dropped as a twin.
_UNPAIRED = 2000  # Of each source, kept for a source that is late.
_REMEMBERED_TEXTS = 2000


class Reading(NamedTuple):
    """An event, and what became of it.

    Attributes
    ----------
    cue
        What the engine is given, if it is a stimulus or ``select``.
    remarks
        ``unknown`` if nothing explains it, ``twin`` if another source has given the same stimulus,
        ``shortened``, ``from_zero`` or ``assumed_zero`` of its items, or the fault of a `Match`.
    """

    marker: Marker
    cue: Cue | None = None
    remarks: tuple[str, ...] = ()

    @property
    def stimulus(self) -> Stimulus | None:
        """What it means, as far as is known by now."""
        return self.cue.stimulus if self.cue else None


class Interpreter:
    """Reads events in the order in which they come. It is not thread-safe."""

    def __init__(self, rules: Rules) -> None:
        self._numbering = dialects.Numbering()
        self._labels = dialects.OpenVibeLabels()
        self._unpaired: dict[str, deque[Cue]] = {}
        self.use(rules)

    def use(self, rules: Rules) -> None:
        """Read the events to come by other rules."""
        self.rules = rules
        named = set(map(marker_key, rules.table))
        table = {
            text: to for text, to in dialects.table_of(rules.dialect).items() if marker_key(text) not in named
        }
        self._rules = replace(rules, table=table | rules.table)
        self._known: dict[str, Match] = {}

    def read(self, marker: Marker) -> Reading:
        """Return what an event is. A later event may still change the cue's code or items."""
        match, first = self._match(marker)
        remarks = [match.fault] if match.fault else []
        if _is_long(marker):
            remarks += ["shortened"] * (len(marker.text) > limits.MAX_EVENT_LENGTH)
            marker = _shortened(marker)
        openvibe = self.rules.dialect == "openvibe"
        if match.stimulus is None:
            if openvibe:
                self._labels.add_other(marker)
            return Reading(marker, None, (*remarks, *["unknown"] * (not self._is_explained(marker))))
        cue = Cue(marker, match.stimulus)
        if match.counted:
            self._numbering.number(cue, self.rules.first_item, first)
            guessed = first == 0 and self.rules.code and self.rules.first_item is None
            remarks += ["from_zero"] * bool(guessed)
        if marker.source != REQUESTS and self._is_twin(cue):
            return Reading(marker, None, (*remarks, "twin"))
        if openvibe:
            self._labels.add_cue(cue)
        return Reading(marker, cue, tuple(remarks))

    def meaning(self, marker: Marker) -> Stimulus | None:
        """Return what an event would mean by itself, in the sender's numbering. This changes nothing."""
        return self._match(marker)[0].stimulus

    def _match(self, marker: Marker) -> tuple[Match, int | None]:
        """Return an event's match, and the number of the sender's first item if the event shows it."""
        if marker.fields or len(marker.text) > limits.MAX_MARKER_LENGTH:
            match = self._rules.match(marker)
        elif marker.text in self._known:
            match = self._known[marker.text]
        else:
            match = self._rules.match(marker)
            if len(self._known) < _REMEMBERED_TEXTS:
                self._known[marker.text] = match
        if match.stimulus is None and (unity := dialects.unity_flash(marker.text)):
            return Match(unity[0], counted=True), unity[1]
        return match, 0 if match.stimulus and 0 in match.stimulus.items else None

    def _is_explained(self, marker: Marker) -> bool:
        key = marker_key(marker.text)
        if "/" in key and words.is_an_end(marker.text) and parse_marker(key):  # Its onset has been named.
            return True
        if self.rules.dialect == "openvibe" and dialects.is_openvibe(key):
            return True
        return bool(
            HOUSEKEEPING.fullmatch(key) and (len(marker.fields) < 2 or key not in "0")
        ) or marker.text.startswith("BAD")

    def _is_twin(self, cue: Cue) -> bool:
        """Tell whether another source has given this stimulus. If so, that cue learns what this one knows."""
        source, time = cue.marker.source, cue.marker.time
        for name, cues in self._unpaired.items():
            for other in _near(cues, time) if name != source else ():
                if both := _joined(other.stimulus, cue.stimulus):
                    other.stimulus, other.has_twin = both, True
                    cues.remove(other)
                    return True
        self._unpaired.setdefault(source, deque(maxlen=_UNPAIRED)).append(cue)
        return False


def interpret(markers: Iterable[Marker], rules: Rules, told: bool = True) -> list[Reading]:
    """Read all events of a recording. Items whose numbering is still in doubt go by the stream's type.

    With `told`, each stimulus has the class that its last late label gave it.
    """
    readings = list(map(Interpreter(rules).read, markers))
    for place, reading in enumerate(readings):
        if reading.cue and reading.cue.doubt:
            reading.cue.doubt = None
            readings[place] = reading._replace(remarks=(*reading.remarks, "assumed_zero"))
    if told and (labels := late_labels(readings)):
        _relabel(readings, labels)
    return readings


def late_labels(readings: Iterable[Reading], origin: float = 0.0) -> dict[int, Label]:
    """Return the late labels by their places among the readings, timed from `origin`."""
    return {
        place: label
        for place, (marker, cue, *_) in enumerate(readings)
        if cue is None and (label := Label.parse(marker.time - origin, marker.text))
    }


def _relabel(readings: list[Reading], labels: dict[int, Label]) -> None:
    """Apply the labels. One that names no stimulus is unknown, unless it is of one before the recording."""
    cues = [reading.cue for reading in readings if reading.cue and reading.cue.stimulus.kind != "select"]
    cues.sort(key=lambda cue: cue.marker.time)
    onsets = [cue.marker.time for cue in cues]
    for place, label in sorted(labels.items(), key=lambda item: item[1].time):
        if (found := label.find(onsets)) is not None:
            cues[found].stimulus = cues[found].stimulus._replace(kind=KINDS[label.value])
        elif onsets and label.onset is not None and label.onset > onsets[0]:
            readings[place] = readings[place]._replace(remarks=(*readings[place].remarks, "unknown"))


def _near(cues: deque[Cue], time: float) -> list[Cue]:
    """Return the cues that may be of the same moment, the nearest first."""
    near = []
    for cue in reversed(cues):
        if cue.marker.time < time - SAME_STIMULUS_SECONDS:
            break
        if cue.marker.time <= time + SAME_STIMULUS_SECONDS:
            near.append(cue)
    return sorted(near, key=lambda cue: abs(cue.marker.time - time))


def _joined(first: Stimulus, second: Stimulus) -> Stimulus | None:
    """Return the one stimulus of which both could be a report."""
    kinds = {first.kind, second.kind}
    shown = {each[1:] for each in (first, second) if each.code is not None or each.items}
    if len(shown) > 1 or (len(kinds) > 1 and ("select" in kinds or "flash" not in kinds)):
        return None
    return Stimulus(second.kind if first.kind == "flash" else first.kind, *next(iter(shown), (None, ())))


def _is_long(marker: Marker) -> bool:
    return len(marker.text) + sum(map(len, marker.fields.values())) > limits.MAX_EVENT_LENGTH


def _shortened(marker: Marker) -> Marker:
    """Return as much of an event as may stay in memory."""
    fields = {name[:100]: text[:100] for name, text in list(all_fields(marker).items())[:100]}
    return marker._replace(text=marker.text[: limits.MAX_EVENT_LENGTH], fields=fields)
