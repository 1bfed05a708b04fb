"""Turns a recording into an MNE ``Raw`` in volts, with an annotation for each event and each bad span."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from datetime import UTC
from typing import Any, NamedTuple

import mne
import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.events.interpreter import Reading
from bci_online.core.fields import all_fields
from bci_online.core.layout import Layout, channel_key
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.engine.cutter import TYPICAL_MICROVOLTS, unit_factor
from bci_online.pipeline.cautions import markers_found
from bci_online.pipeline.electrodes import standard_montage
from bci_online.pipeline.export.grid import Grid
from bci_online.pipeline.scoring import marker_offset, read_events
from bci_online.sources.files.screening import BAD
from bci_online.sources.programs import matches

RESULT_COLUMNS = ("status", "score", "probability", "model", "amplitude", "detected")
_TYPES = {"eog": "[hvlr]?eog.*", "ecg": "(ecg|ekg).*", "emg": "emg.*"}
_MNES_OWN = ("onset", "duration", "description", "ch_names")


class Row(NamedTuple):
    """An event or a bad span, in seconds from the first sample. `result` is what scoring gave it."""

    onset: float
    duration: float
    reading: Reading
    result: Mapping[str, Any] = {}

    @property
    def fields(self) -> dict[str, str]:
        """The event's fields, without its text."""
        marker = self.reading.marker
        return {
            name: text for name, text in all_fields(marker).items() if (name, text) != ("marker", marker.text)
        }


def lay_out(
    recording: Recording, settings: SessionSettings, results: Iterable[Mapping[str, Any]], notes: list[str]
) -> tuple[mne.io.RawArray, list[Row]]:
    """Return the samples, with no annotations, and the rows. `results` have their markers' times."""
    if not recording.layout.rate > 0:
        raise RefusalError(
            f"{recording.name} declares no sampling rate. Give `rate` under [eeg] in a config."
        )
    grid, readings = Grid(recording), read_events(recording, settings).readings
    kinds = {reading.stimulus.kind for reading in readings if reading.stimulus}
    for kind, rules in (("target", settings.markers.target), ("nontarget", settings.markers.nontarget)):
        if rules and kind not in kinds:
            notes.append(f"No event meets the rule for {kind}s. {markers_found(readings)}")
    offset = marker_offset(recording, settings)
    stimuli = {reading.marker.text for reading in readings if reading.cue}  # One may be called ``bad``.
    spans = {span.reason for span in recording.spans} - stimuli
    rows = [
        Row(onset, length, Reading(Marker(onset, text)))
        for onset, length, text, _ in grid.bad_spans()
        if text not in stimuli
    ]
    waiting: dict[tuple[float, str], deque[Mapping[str, Any]]] = defaultdict(deque)
    for result in results:
        waiting[round(result["time"], 5), result["marker"]].append(result)
    onsets = grid.onsets(offset)
    for onset, reading in zip(onsets.tolist(), readings, strict=True):
        queue = waiting[round(reading.marker.time, 5), reading.marker.text]
        result = queue.popleft() if queue else {}
        if reading.marker.text not in spans and not np.isnan(onset):
            rows.append(
                Row(onset, 0.0, reading, {name: result[name] for name in RESULT_COLUMNS if name in result})
            )
    if n_outside := int(np.isnan(onsets).sum()):
        notes.append(f"{n_outside} marker(s) lie outside the EEG, and were left out.")
    return _samples(recording, grid, offset, notes), sorted(rows, key=lambda row: row.onset)


def annotated(raw: mne.io.RawArray, rows: list[Row]) -> mne.io.RawArray:
    """Give `raw` the rows as annotations, whose extras are the fields, the class and the result."""
    extras = []
    for row in rows:
        own = {"kind": stimulus.kind} if (stimulus := row.reading.stimulus) else {}
        taken = {*_MNES_OWN, *own, *row.result}
        extras.append(
            {name + "_" * (name in taken): text for name, text in row.fields.items()} | own | dict(row.result)
        )
    texts = [row.reading.marker.text for row in rows]
    annotations = mne.Annotations(
        [row.onset for row in rows], [row.duration for row in rows], texts, extras=extras
    )
    return raw.set_annotations(annotations, emit_warning=False, verbose="error")


def _samples(recording: Recording, grid: Grid, offset: float, notes: list[str]) -> mne.io.RawArray:
    layout = recording.layout
    types = [_type(layout, column) for column in range(len(layout.labels))]
    factor = _unit_factor(recording)
    if factor != 1:
        notes.append(f"Its values are of no EEG's size in microvolts, and were multiplied by {factor:g}.")
    values = np.empty((len(types), grid.rows[-1] + 1))
    for column, (kind, microvolts) in enumerate(zip(types, layout.microvolts, strict=True)):
        samples = recording.samples[:, column]
        values[column] = grid.held(samples, offset) if kind == "stim" else grid.filled(samples)
        if kind not in ("stim", "misc") or (microvolts and kind == "misc"):
            values[column] *= 1e-6 * factor * (microvolts or 1.0)
    info = mne.create_info(list(layout.labels), layout.rate, types)
    info["bads"] = [layout.labels[c] for c, why in layout.distrusted.items() if why.startswith(BAD)]
    raw = mne.io.RawArray(values, info, verbose="error")
    raw.set_meas_date(recording.date and recording.date.astimezone(UTC))
    return _with_positions(raw, recording)


def _type(layout: Layout, column: int) -> str:
    if column in layout.eeg:
        return "eeg"
    if column in layout.triggers:
        return "stim"
    named = next((kind for kind, pattern in _TYPES.items() if matches(pattern, layout.labels[column])), None)
    return named or ("eeg" if layout.distrusted.get(column, "").startswith(BAD) else "misc")


def _unit_factor(recording: Recording) -> float:
    """Return the power of 1000 that gives the EEG its size, going by its steps, which no drift sways."""
    layout, lag = recording.layout, max(1, round(recording.layout.rate / 20))
    rows = recording.samples[::lag, list(layout.eeg)][:4000] * [
        layout.microvolts[c] or 1.0 for c in layout.eeg
    ]
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(rows, axis=0))
    steps = steps[np.isfinite(steps) & (steps > 0)]
    return unit_factor(TYPICAL_MICROVOLTS, float(np.median(steps))) if len(steps) else 1.0


def _with_positions(raw: mne.io.RawArray, recording: Recording) -> mne.io.RawArray:
    """Set the positions that the file has, or else those of the 10-05 system by the channels' names."""
    names = [name for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind == "eeg"]
    known, frame = {name: recording.positions.get(name) for name in names}, {"coord_frame": "head"}
    if not any(known.values()):
        frame = standard_montage().get_positions()
        standard = {channel_key(name): xyz for name, xyz in frame.pop("ch_pos").items()}
        known = {name: standard.get(channel_key(name)) for name in names}
    if known := {name: xyz for name, xyz in known.items() if xyz is not None}:
        raw.set_montage(mne.channels.make_dig_montage(known, **frame), on_missing="ignore", verbose="error")
    return raw
