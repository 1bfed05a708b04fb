"""Experiments, as endless schedules of markers."""

from collections.abc import Iterator
from itertools import count, cycle
from typing import NamedTuple

import numpy as np

from bci_online.core.errors import RefusalError

PARADIGMS = ("oddball", "speller", "rsvp", "errp")
SPELLER_ITEMS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"  # Six by six, row by row.

_START = 1.0
# Seconds between stimuli, their jitter, the share of targets, and what a target evokes.
_SEQUENCES = {
    "oddball": (0.5, 0.1, 0.2, "target"),
    "rsvp": (0.1, 0.0, 0.1, "target"),
    "errp": (1.2, 0.2, 0.25, "error"),
}
_FLASH_SECONDS = 0.125
_PAUSE_SECONDS = 1.0


class Step(NamedTuple):
    """A marker, in seconds from the first sample, and the `kind` for `Headset.stimulate` if it is seen."""

    time: float
    marker: str
    kind: str | None


def schedule(
    paradigm: str,
    seed: int = 0,
    *,
    text: str = "HELLO",
    rounds: int = 10,
    labelled: bool = True,
    attending: bool = True,
) -> Iterator[Step]:
    """Return a paradigm's events in order, without end.

    The speller spells `text` over and over, with `rounds` flashes of every row and column for a letter.
    Unless `labelled`, every stimulus is sent as ``flash``. Unless `attending`, targets evoke nothing special.
    """
    if paradigm not in PARADIGMS:
        raise RefusalError(f"There is no paradigm {paradigm!r}. Choose {', '.join(PARADIGMS)}.")
    if not text or set(text.upper()) - set(SPELLER_ITEMS) or rounds < 1:
        raise RefusalError(
            f"Cannot spell {text!r} in {rounds} rounds. Use A to Z and 0 to 9, and a round or more."
        )
    rng = np.random.default_rng([seed, 1])
    events = (
        _speller(text.upper(), rounds, rng)
        if paradigm == "speller"
        else _sequence(*_SEQUENCES[paradigm], rng)
    )
    return (_as_shown(event, labelled, attending) for event in events)


def _as_shown(event: Step, labelled: bool, attending: bool) -> Step:
    if event.kind is None:
        return event
    _, slash, code = event.marker.partition("/")
    marker = event.marker if labelled else f"flash{slash}{code}"
    return Step(event.time, marker, event.kind if attending else "nontarget")


def _sequence(
    interval: float, jitter: float, share: float, kind: str, rng: np.random.Generator
) -> Iterator[Step]:
    """Yield stimuli with the given share of targets, of which two never follow each other."""
    time, target = _START, False
    while True:
        target = not target and rng.random() < share / (1 - share)
        yield Step(time, "target", kind) if target else Step(time, "nontarget", "nontarget")
        time += interval + rng.uniform(-jitter, jitter)


def _speller(text: str, rounds: int, rng: np.random.Generator) -> Iterator[Step]:
    starts = count(_START, rounds * 12 * _FLASH_SECONDS + _PAUSE_SECONDS)
    for start, letter in zip(starts, cycle(text), strict=False):
        yield from one_selection((6, 6), SPELLER_ITEMS.index(letter), rounds, rng, start)


def one_selection(
    shape: tuple[int, int], index: int, rounds: int, rng: np.random.Generator, start: float = _START
) -> Iterator[Step]:
    """Yield ``select`` and then a grid's labelled flashes, for a person who looks at the cell `index`."""
    rows, columns = shape
    row, column = divmod(index, columns)
    yield Step(start - _PAUSE_SECONDS / 4, "select", None)
    codes = np.concatenate([rng.permutation(rows + columns) + 1 for _ in range(rounds)])
    for n, code in enumerate(codes):
        kind = "target" if code in (column + 1, columns + row + 1) else "nontarget"
        yield Step(start + n * _FLASH_SECONDS, f"{kind}/{code}", kind)
