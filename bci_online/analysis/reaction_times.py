"""The task of Varnavas's thesis: tell fast responses from slow ones by the EEG that precedes them."""

from dataclasses import replace
from itertools import pairwise

from bci_online.core.errors import RefusalError
from bci_online.core.layout import listed
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording

_ANTICIPATION_SECONDS = 0.1  # Nobody reacts this fast: the press was under way before the stimulus.
_FEWEST_TRIALS = 8


def label_by_reaction_time(
    recording: Recording, stimulus: str, response: str, offset: float | None = None
) -> tuple[Recording, float]:
    """Return the recording marked by reaction time, and the latest end of a window, in seconds.

    The fastest quarter of the `stimulus` markers become ``target``, the slowest quarter ``nontarget``,
    and every other marker is dropped. A window that ends by the returned time holds no `response`.
    `offset` is the marker offset with which epochs will be cut, if that is not the recording's own.
    """
    trials = reaction_times(recording, stimulus, response)
    ranked = sorted((t for t in trials if t[1] >= _ANTICIPATION_SECONDS), key=lambda trial: trial[1])
    if len(ranked) < _FEWEST_TRIALS:
        raise RefusalError(
            f"{recording.layout.name} has {len(ranked)} {stimulus!r} markers with a {response!r} after them. "
            f"Give a recording with at least {_FEWEST_TRIALS}."
        )
    quarter = len(ranked) // 4
    markers = [Marker(onset, "target") for onset, _ in ranked[:quarter]]
    markers += [Marker(onset, "nontarget") for onset, _ in ranked[-quarter:]]
    warnings = recording.warnings
    if early := len(trials) - len(ranked):
        warnings += (f"Left out {early} responses that came within {_ANTICIPATION_SECONDS} s of a stimulus.",)
    latest_end = ranked[0][1] - max(recording.offset if offset is None else offset, 0)
    return replace(recording, markers=sorted(markers), warnings=warnings), latest_end


def reaction_times(recording: Recording, stimulus: str, response: str) -> list[tuple[float, float]]:
    """Return the onset and the reaction time, in seconds, of each stimulus answered before the next."""
    shown, pressed = _times(recording, stimulus), _times(recording, response)
    if shown == pressed:
        raise RefusalError(f"{stimulus!r} and {response!r} are the same markers. Name two different ones.")
    events = sorted([(time, False) for time in shown] + [(time, True) for time in pressed])
    return [
        (onset, time - onset)
        for (onset, was_press), (time, is_press) in pairwise(events)
        if is_press and not was_press
    ]


def _times(recording: Recording, name: str) -> list[float]:
    """Return the times of the markers called `name`, ``name/CODE`` or ``GROUP/name``, or refuse."""
    wanted = _folded(name)
    times = [
        marker.time
        for marker in recording.markers
        if wanted == (text := _folded(marker.text)) or wanted in (text.split("/")[0], text.partition("/")[2])
    ]
    if not times or not wanted:
        present = listed(sorted({marker.text for marker in recording.markers})) or "none"
        raise RefusalError(f"{recording.layout.name} has no marker {name!r}. Choose from: {present}.")
    return times


def _folded(text: str) -> str:
    return "".join(text.split()).casefold()
