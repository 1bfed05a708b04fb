"""Turns trigger channels into events, in the same way live and in files."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from bci_online.core.layout import Layout
from bci_online.core.markers import Marker
from bci_online.sources.triggers.codes import CodeDecoder, Onset

SAME_EVENT_SECONDS = 0.06  # A marker and a trigger code that are alike and so close are one event.
_TOGETHER_SECONDS = 0.005  # Channels that step within this time, or a sample, tell of one event.


class Triggers:
    """Gives an event wherever a trigger channel steps to a code, with a field for each channel.

    The event's text is the code of the main channel, which is the first that has had any. Its other fields
    are what the other channels hold then. Where only those step, the text is ``CHANNEL=CODE``.
    An event's time is the number of its sample, counted from the first that was fed.
    """

    def __init__(self, layout: Layout, starts_idle: bool = False) -> None:
        self._columns = layout.triggers
        self._names = [layout.labels[column] for column in self._columns]
        self._decoders = [CodeDecoder(layout.rate, starts_idle) for _ in self._columns]
        self._together = max(1, round(_TOGETHER_SECONDS * min(layout.rate, 1e6))) if self._columns[1:] else 0
        self._onsets: list[tuple[Onset, int]] = []
        self._main = len(self._columns)

    def feed(self, samples: np.ndarray, last: bool = False) -> list[Marker]:
        """Return the events that the next rows of samples settle. With `last`, no more are coming."""
        for channel, (column, decoder) in enumerate(zip(self._columns, self._decoders, strict=True)):
            self._onsets += [(onset, channel) for onset in decoder.feed(samples[:, column], last)]
        if not self._onsets:
            return []
        self._onsets.sort()
        decided = np.inf if last else min(decoder.decided for decoder in self._decoders)
        return [self._event(sample, codes) for sample, codes in self._groups(decided)]

    def warnings(self) -> list[str]:
        """Say where the codes are in doubt."""
        notes = []
        for name, decoder in zip(self._names, self._decoders, strict=True):
            if overlaps := decoder.steps.overlaps:
                held, both = overlaps.most_common(1)[0][0]
                notes.append(
                    f"On {name}, {overlaps.total()} code(s) came while another was held, and are named by "
                    f"their sum, such as {_text(both)} for {_text(both - held)} during {_text(held)}. "
                    "If those are stimuli, name the sums too."
                )
            if decoder.levels.is_analogue:
                notes.append(f"{name} is noisy or filtered, so its levels were measured. Check its codes.")
        return notes

    def _groups(self, decided: float) -> Iterator[tuple[int, dict[int, float]]]:
        """Yield each event's sample and the codes of the channels that stepped, once no other can join."""
        yield from ((onset.sample, {channel: onset.code}) for onset, channel in self._onsets if onset.late)
        waiting = deque(pair for pair in self._onsets if not pair[0].late)
        while waiting and (not self._together or waiting[0][0].sample + self._together < decided):
            sample, codes = waiting[0][0].sample, dict[int, float]()
            while waiting and waiting[0][0].sample <= sample + self._together and waiting[0][1] not in codes:
                onset, channel = waiting.popleft()
                codes[channel] = onset.code
            yield sample, codes
        self._onsets = list(waiting)

    def _event(self, sample: int, codes: dict[int, float]) -> Marker:
        first = min(codes)
        self._main = min(self._main, first)
        text = _text(codes[first]) if first == self._main else f"{self._names[first]}={_text(codes[first])}"
        if first == self._main and self._together:
            codes = {n: codes.get(n, decoder.code_at(sample)) for n, decoder in enumerate(self._decoders)}
        fields = {self._names[channel]: _text(code) for channel, code in sorted(codes.items())}
        return Marker(sample, text, fields=fields, source=f"the channel {self._names[first]}")


def _text(code: float) -> str:
    return f"{code:.7g}"
