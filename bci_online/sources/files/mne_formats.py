"""Reads what MNE reads: FIF, EDF, BDF, GDF, BrainVision, EEGLAB and more."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from bci_online.core.errors import RefusalError
from bci_online.core.fields import fields_of
from bci_online.core.layout import Layout
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording, Span
from bci_online.core.settings import EegSettings, SessionSettings
from bci_online.sources.channels import make_layout, microvolts_in
from bci_online.sources.files import prepared
from bci_online.sources.files.edf import Timeline, read_timeline
from bci_online.sources.files.events import with_events
from bci_online.sources.files.markers import with_triggers
from bci_online.sources.files.mne_readers import is_egi, open_raw
from bci_online.sources.files.screening import BAD, without_columns
from bci_online.sources.files.spans import Annotation, annotated_spans, joins, without_dropouts
from bci_online.sources.programs import BCI2000, ELECTRODE, matches, recognise

_BLOCK_VALUES = 2**19  # MNE gives float64 by channel, which is converted in blocks that fit the cache.
_NEW_EPOCH = 2**16  # The bit of BioSemi's Status channel that rises when recording resumes.


def read(path: Path, settings: SessionSettings) -> Recording:
    """Read a file's samples as microvolts, with its annotations and the events of its trigger channel."""
    notes: list[str] = []
    prints = ".mff" in str(path).lower()  # Its library does, where a command's results may be going.
    with _guarded(path, notes), redirect_stdout(None) if prints else nullcontext():
        recording = _convert(open_raw(path, notes), settings, path.name)
    if any(span.reason == "pause" for span in recording.spans):  # What MNE dropped has been brought back.
        notes = [note for note in notes if "annotation(s)" not in note]
    return replace(recording, warnings=(*notes, *recording.warnings))


def from_raw(
    raw: mne.io.BaseRaw, settings: SessionSettings | None = None, name: str = "", events: Path | None = None
) -> Recording:
    """Return a copy of what `raw` holds, which is left as it is. `name` is what messages call it."""
    settings = settings or SessionSettings()
    name = name or next((Path(file).name for file in raw.filenames if file), "the Raw")
    return prepared(without_dropouts(with_events(_convert(raw, settings, name), events)), settings)


def _convert(raw: mne.io.BaseRaw, session: SessionSettings, name: str) -> Recording:
    settings = session.eeg
    if is_egi(raw) and len(raw.annotations) and not settings.trigger:  # MNE repeats each kind in a channel.
        settings = settings.model_copy(update={"trigger": "none"})
    volts = np.array([_in_volts(channel) for channel in raw.info["chs"]])
    # Samples are scaled here, so a unit from the user says what MNE's supposed volts really are.
    layout = make_layout(
        name, raw.info["sfreq"], len(volts), raw.ch_names, raw.get_channel_types(),
        ["uV" if flag else "" for flag in volts], settings.model_copy(update={"units": None}),
    )  # fmt: skip
    scale = _microvolts(raw, layout, settings.units)
    samples = _samples(raw, np.where(volts, scale, 1.0))
    are_states = recognise(layout.labels) is BCI2000
    for column in set(range(len(volts))) - set(layout.eeg) if are_states else layout.distrusted:
        _restore_codes(samples[:, column], scale if volts[column] else 1.0)
    stamps, annotations, pauses = _times(raw, layout.rate)
    markers = [Marker(a.onset, a.text, fields=a.fields, source="annotations") for a in annotations]
    recording = Recording(
        layout,
        samples,
        stamps,
        markers,
        positions=_positions(raw, layout.labels),
        file=name,
        spans=(*pauses, *_resumptions(raw, samples), *annotated_spans(annotations, stamps)),
        passband=(raw.info["highpass"], raw.info["lowpass"]),
        rereferenced=_is_rereferenced(raw.info),
        date=raw.info["meas_date"] and raw.info["meas_date"] + timedelta(seconds=raw.first_time),
    )
    return _without_excluded(with_triggers(recording, session), raw, settings)


def _without_excluded(recording: Recording, raw: mne.io.BaseRaw, settings: EegSettings) -> Recording:
    """Leave out and name the bad channels, and the electrodes that were given another type than EEG."""
    layout = recording.layout
    reasons = {
        column: f"has the type {kind}"
        for column, (label, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        if column not in layout.eeg and kind != "stim" and matches(ELECTRODE, label) and not settings.channels
    }
    layout = replace(layout, eeg=tuple(sorted((*layout.eeg, *reasons))) if reasons else layout.eeg)
    reasons |= {column: BAD for column, label in enumerate(raw.ch_names) if label in raw.info["bads"]}
    return without_columns(replace(recording, layout=layout), reasons, settings)


def _is_rereferenced(info: mne.Info) -> bool:
    averaged = any(p["active"] and p["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF for p in info["projs"])
    return averaged or bool(info["custom_ref_applied"])


def _restore_codes(values: np.ndarray, scale: float) -> None:
    """Undo, in place, what scaling and a format's 16 bits did to whole numbers.

    If MNE took a trigger channel for microvolts, its codes came out as millionths, and `scale` mended that.
    """
    if np.abs(values).max(initial=0, where=np.isfinite(values)) >= 0.5 * scale:
        values /= scale
    whole = np.rint(values)
    if np.allclose(values, whole, rtol=0, atol=0.2) and whole.any():
        values[:] = whole


def _times(raw: mne.io.BaseRaw, rate: float) -> tuple[np.ndarray, list[Annotation], tuple[Span, ...]]:
    """Return the stamps and the annotations in seconds at `rate`, and the pauses of an EDF+D file."""
    own = raw.annotations
    rows = zip(own.onset.tolist(), own.duration.tolist(), map(str, own.description), strict=True)
    annotations = [
        Annotation(*row, _fields(extra))
        for row, extra in zip(rows, own.extras, strict=True)
        if np.isfinite(row[0])
    ]
    stamps, first, stretch = np.arange(raw.n_times) / rate, raw.first_time, raw.info["sfreq"] / rate
    timelines = [read_timeline(Path(file)) for file in raw.filenames if file]
    pauses: tuple[Span, ...] = ()
    if timeline := next(filter(None, timelines), None):
        if len(raw.filenames) > 1:
            raise RefusalError(
                "This Raw joins EDF+D or BDF+D files, whose pauses MNE overlooks. Give their paths instead."
            )
        times = timeline.true_times(first + raw.times)
        annotations = _with_pauses(annotations, timeline, first + raw.times[-1])
        first, stamps = times[0], (times - times[0]) * stretch
        pauses = joins(np.flatnonzero(np.abs(np.diff(stamps) * rate - 1) > 0.5) + 1, "pause")
    annotations = [
        a._replace(onset=(a.onset - first) * stretch, duration=a.duration * stretch) for a in annotations
    ]
    return stamps, annotations, pauses


def _fields(extra: Mapping[str, object]) -> dict[str, str]:
    """Return an annotation's further columns, with EGI's keys under their own names."""
    return fields_of([name.removeprefix("event_key_") for name in extra], extra.values()) if extra else {}


def _with_pauses(annotations: list[Annotation], timeline: Timeline, end: float) -> list[Annotation]:
    """Return a Raw's annotations in true time. `end` is its last sample's time, counted without pauses.

    Those from the file are in true time already, but MNE dropped the last ones and cut long ones short.
    Any others were added by the user, on MNE's own count of time.
    """
    durations = {(round(onset, 4), text): duration for onset, duration, text, _ in timeline.annotations}
    from_file, moved = {onset for onset, _ in durations}, []
    for onset, duration, text, fields in annotations:
        if round(onset, 4) in from_file:
            moved.append(Annotation(onset, durations.get((round(onset, 4), text), duration), text, fields))
        else:
            start, stop = timeline.true_times(np.array([onset, onset + duration])).tolist()
            moved.append(Annotation(start, stop - start, text, fields))
    last = max([end, *(annotation.onset for annotation in annotations)]) + 1e-4
    true_end = timeline.true_times(np.array([end]))[0]
    dropped = [annotation for annotation in timeline.annotations if last < annotation.onset <= true_end]
    return sorted([*moved, *dropped], key=lambda annotation: annotation.onset)


def _resumptions(raw: mne.io.BaseRaw, samples: np.ndarray) -> tuple[Span, ...]:
    """Return the places where a BioSemi recording was paused and went on in the same file."""
    if "Status" not in raw.ch_names or not str(raw.filenames[0]).lower().endswith(".bdf"):
        return ()
    raised = np.nan_to_num(samples[:, raw.ch_names.index("Status")]).astype(np.int64) & _NEW_EPOCH
    return joins(np.flatnonzero(np.diff(raised) > 0) + 1, "new epoch")


def _microvolts(raw: mne.io.BaseRaw, layout: Layout, unit: str | None) -> float:
    """Return the microvolts in one of MNE's volts.

    A headset's preset says ``uV`` for the sake of its stream. That must not shrink true volts.
    """
    if unit == "uV":
        values = raw.get_data(list(layout.eeg), stop=min(raw.n_times, 2000), verbose="warning")
        if 1e-7 < np.median(np.std(np.nan_to_num(values), axis=1)) < 1e-2:
            return 1e6
    return microvolts_in(unit or "V") or 1e6


@contextmanager
def _guarded(path: Path, notes: list[str]) -> Iterator[None]:
    """Collect MNE's warnings in `notes`, and turn its failures into a refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield
        except (RefusalError, MemoryError):
            raise
        except Exception as error:  # noqa: BLE001  MNE's readers raise anything at all on a damaged file.
            raise RefusalError(_explain(path, error)) from None
    texts = (" ".join(str(warning.message).split()) for warning in caught)
    notes.extend(dict.fromkeys(text for text in texts if "naming conventions" not in text))


def _explain(path: Path, error: Exception) -> str:
    cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    if (path.is_dir() and path.suffix.lower() != ".mff") or "Unsupported file type" in cause:
        return (
            f"{path} is not a kind of recording that can be read. "
            "Give an XDF, FIF, EDF, BDF, GDF, .vhdr, .set, .cnt, .mff, .mat, BCI2000 .dat, "
            ".easy, CSV or text file."
        )
    return (
        f"Cannot read {path}: {cause}. Check that it is whole, with its companion files, or export it again."
    )


def _in_volts(channel: dict) -> bool:
    return bool(channel["unit"] == FIFF.FIFF_UNIT_V and channel["kind"] != FIFF.FIFFV_STIM_CH)


def _samples(raw: mne.io.BaseRaw, scales: np.ndarray) -> np.ndarray:
    samples = np.empty((raw.n_times, len(scales)), np.float32)
    step = _BLOCK_VALUES // len(scales) + 8  # Rows that lie a power of two apart would fight for the cache.
    for start in range(0, raw.n_times, step):
        block = raw.get_data(start=start, stop=min(start + step, raw.n_times), verbose="warning")
        samples[start : start + step] = (block * scales[:, None]).T
    return samples


def _positions(raw: mne.io.BaseRaw, labels: tuple[str, ...]) -> dict[str, tuple[float, float, float]]:
    places = {
        label: channel["loc"][:3]
        for label, channel in zip(labels, raw.info["chs"], strict=True)
        if channel["kind"] == FIFF.FIFFV_EEG_CH
    }
    return {
        label: tuple(xyz.tolist()) for label, xyz in places.items() if np.isfinite(xyz).all() and xyz.any()
    }
