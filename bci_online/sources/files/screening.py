"""The last step of reading any recording: leaves out what must not train a model, and says so."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.events.interpreter import Interpreter
from bci_online.core.layout import listed
from bci_online.core.recording import Recording
from bci_online.core.settings import EegSettings, SessionSettings
from bci_online.engine import behaviour
from bci_online.sources.arrivals import arrivals, clock_jumps

BAD = "is marked as bad"
_JUDGED_SECONDS = 180.0
_LEAST_SECONDS = 5.0
_MUSE_RATE, _MUSE_PACKET = 256, 12
_WANDERED = (
    "The stamps look like those of muse-lsl after lost packets, which are then off by 90 ms or more. A file "
    "cannot be corrected, so epochs may be cut at the wrong time. Record with `serve`, which corrects them."
)
_KINDS = 8  # Of markers, the most frequent.


def screened(recording: Recording, settings: SessionSettings) -> Recording:
    """Leave out the columns that do not behave like EEG, and warn of stamps that have wandered."""
    notes = [_WANDERED] if _was_overcounted(recording.stamps, recording.layout.rate) else []
    found = _misbehaving(recording, settings)
    reasons = {column: f"{what}, so it is not EEG" for column, what in found.items()}
    if len(found) < len(recording.layout.eeg):
        recording = without_columns(recording, reasons, settings.eeg)
        codes = [recording.layout.labels[c] for c, what in found.items() if what == behaviour.LEVELS]
        if codes and not recording.markers:
            notes.append(f'If {codes[0]} holds the markers, set `trigger = "{codes[0]}"` under [eeg].')
    else:
        notes.append(f"No channel of {recording.name} behaves like EEG. Check that it is the right stream.")
    return replace(recording, warnings=(*recording.warnings, *notes))


def without_columns(recording: Recording, reasons: dict[int, str], settings: EegSettings) -> Recording:
    """Take columns out of the EEG, each for a reason such as `BAD`. Those that the user named stay in."""
    layout, notes = recording.layout, list(recording.warnings)
    by_reason = defaultdict(list)
    for column in layout.eeg:
        if column in reasons:
            by_reason[reasons[column]].append(layout.labels[column])
    for reason, names in by_reason.items():
        each = "it" if len(names) == 1 else "each"
        count = f"{len(names)} of {len(layout.eeg)} channels ({listed(names)})"
        done = f"Kept {count} that you named, though" if settings.channels else f"Left out {count}:"
        notes.append(f"{done} {each} {reason}.")
    eeg = layout.eeg if settings.channels else tuple(c for c in layout.eeg if c not in reasons)
    if not eeg:
        raise RefusalError(
            f"{recording.name} has no EEG left. {notes[-1]} Name those to use as `channels` under [eeg]."
        )
    layout = replace(layout, eeg=eeg, distrusted=layout.distrusted | reasons)
    return replace(recording, layout=layout, warnings=tuple(notes))


def _was_overcounted(stamps: np.ndarray, rate: float) -> bool:
    """Tell whether every gap is three packets or more, and the stamps then slow down to make up for it."""
    steps = np.diff(stamps) * rate if round(rate) == _MUSE_RATE else np.empty(0)
    gaps = np.flatnonzero(steps > _MUSE_PACKET / 2)
    if not len(gaps) or steps[gaps].min() < 2.6 * _MUSE_PACKET:
        return False
    later = steps[gaps[0] :]
    later, before = later[later <= _MUSE_PACKET / 2], steps[: gaps[0]]
    usual = before.mean() if len(before) > 10 * rate else 1.0
    return bool(len(later) > 5 * rate and np.sum(usual - later) > _MUSE_PACKET * max(0.5, len(gaps) / 2))


def _misbehaving(recording: Recording, settings: SessionSettings) -> dict[int, str]:
    """Judge the EEG columns on a few minutes around the middle marker."""
    layout, n_samples = recording.layout, len(recording.samples)
    if not limits.MIN_RATE <= layout.rate <= n_samples / _LEAST_SECONDS:
        return {}
    rows, length = arrivals(recording, clock_jumps(recording)), round(_JUDGED_SECONDS * layout.rate)
    start = max(0, min(int(np.median(rows)) - length // 2, n_samples - length)) if len(rows) else 0
    values = np.ascontiguousarray(recording.samples[start : start + length].T[list(layout.eeg)])
    verdicts = zip(layout.eeg, behaviour.unlike_eeg(values, layout.rate), strict=True)
    found = {column: verdict for column, verdict in verdicts if verdict}
    if groups := _marker_groups(recording, settings, rows - start, values.shape[1]):
        others = [(c, row) for c, row in zip(layout.eeg, values, strict=True) if c not in found]
        locked = [column for column, row in others if behaviour.follows_markers(row, layout.rate, groups)]
        if 2 * len(locked) <= len(others):  # What most channels share is an artefact in the EEG.
            found |= dict.fromkeys(locked, behaviour.PULSES)
    return found


def _marker_groups(
    recording: Recording, settings: SessionSettings, rows: np.ndarray, length: int
) -> list[np.ndarray]:
    """Return the rows, from 0 to `length`, of all markers and then of each frequent kind."""
    translate, kinds = Interpreter(settings.markers.rules().over(recording.rules)).meaning, defaultdict(list)
    for marker, row in zip(recording.markers, rows.tolist(), strict=True):
        if 0 < row < length - 1:
            kinds[stimulus.kind if (stimulus := translate(marker)) else marker.text].append(row)
    every = [row for group in kinds.values() for row in group]
    frequent = sorted(kinds.values(), key=len, reverse=True)[:_KINDS]
    return [np.sort(group) for group in (every, *frequent) if len(group) >= behaviour.MIN_EVENTS]
