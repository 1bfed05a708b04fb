"""Cuts the files of a session's calibration, with the same engine as `calibrate`, and in bounded memory."""

import struct
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.labels import Label
from bci_online.core.layout import channel_key
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.engine.cutter import EpochCutter
from bci_online.engine.engine import BUFFER_SECONDS, ScoringPlan
from bci_online.pipeline.epochs import Epochs, choose_channels, cut_recording, join
from bci_online.pipeline.scoring import make_engine, marker_offset, play, read_events
from bci_online.sources.files.screening import screened
from bci_online.sources.files.xdf import read_session
from bci_online.sources.files.xdf_chunks import Chunk, XdfFile
from bci_online.storage.calibrations import Tally

_MARGIN_SECONDS = 10.0  # Longer than any window with any offset.
_FEWEST_TRIALS, _MOST_TRIALS = 200, 3000


@dataclass
class Allowance:
    """What an estimate may still read, going back from the latest trial, and whether it fell short."""

    epoch_bytes: float = 2**26
    eeg_bytes: float = 2**27
    trials: int = _MOST_TRIALS
    exceeded: bool = False


def cut_parts(
    paths: Sequence[Path],
    settings: SessionSettings,
    allowance: Allowance | None = None,
    sizes: Mapping[str, int] | None = None,
) -> Epochs:
    """Return the epochs of one calibration. A part that adds nothing is passed over, with a warning.

    `sizes` says by name how many bytes of a part to read.
    """
    recordings: list[Recording] = []
    problems: list[str] = []
    for path in reversed(paths):
        size = (sizes or {}).get(path.name)
        try:
            if not (allowance and allowance.exceeded) and (
                part := _read_part(path, settings, allowance, size)
            ):
                recordings.append(_labelled_like(recordings[0], part) if recordings else part)
        except RefusalError as refusal:
            problems.append(str(refusal))
    if not recordings:
        nothing = "Too few trials: 0 targets and 0 non-targets. Run the stimulus program, then fit."
        raise RefusalError(problems[0] if problems else nothing)
    recordings = [part for part in recordings if _labelled(part, settings)] or recordings[:1]
    channels, warnings = choose_channels(recordings)
    rate, whole, cuts = recordings[0].layout.rate, len(recordings) == 1, []
    while recordings:  # Each is let go of once it has been cut.
        part = recordings.pop()
        warnings += part.warnings
        try:
            cuts.append(cut_recording(part, settings, channels, rate, False, whole=whole))
        except RefusalError as refusal:
            problems.append(str(refusal))
    if not cuts:
        raise RefusalError(problems[-1][0].upper() + problems[-1][1:])
    epochs = join(cuts, [*warnings, *(f"A part was left out: {problem}" for problem in problems)])
    return replace(epochs, groups=np.zeros_like(epochs.groups))


def count_part(path: Path, settings: SessionSettings, until: float) -> Tally:
    """Count the trials that a fit would get from one file, up to the marker at `until`, or refuse."""
    if not ((part := _read_part(path, settings)) and _labelled(part, settings)):
        return Tally()
    part = replace(part, markers=[marker for marker in part.markers if marker.time <= until])
    cutter = EpochCutter(part.layout, choose_channels([part])[0], settings.calibration, part.layout.rate)
    kinds = Counter(
        result.stimulus.kind if result.has_epoch else "refused"
        for result in play(
            part, make_engine(part, ScoringPlan(cutter), settings), read_events(part, settings)
        )
        if isinstance(result, Result) and result.stimulus.label is not None
    )
    return Tally(targets=kinds["target"], nontargets=kinds["nontarget"], refused=kinds["refused"])


def _read_part(
    path: Path, settings: SessionSettings, allowance: Allowance | None = None, size: int | None = None
) -> Recording | None:
    """Read a file's markers and only the EEG around its trials. Return None if it lacks either."""
    try:
        with path.open("rb") as file:
            xdf = XdfFile(file, size)
            eeg = next((stream for stream in xdf.streams.values() if stream.type == "EEG"), None)
            if not (eeg and eeg.chunks):
                if xdf.n_damaged or (eeg is None and path.stat().st_size):
                    raise RefusalError(f"The calibration's file {path} is damaged, and its trials are lost.")
                return None
            chunks, eeg.chunks = eeg.chunks, eeg.chunks[:1]
            outline = read_session(path, xdf, settings)
            spans = _spans(file, chunks, eeg.rate)
            if allowance:
                outline = _latest(outline, settings, spans, chunks, allowance)
            wanted = _near(spans, [outline.markers[index].time for index in _labelled(outline, settings)])
            eeg.chunks = [chunk for chunk, keep in zip(chunks, wanted, strict=True) if keep] or eeg.chunks
            part = read_session(path, xdf, settings)
    except FileNotFoundError:  # Its recorder has had nothing to write yet.
        return None
    except OSError as error:
        raise RefusalError(f"Cannot read {path}: {error.strerror}. Check the folder's rights.") from None
    damage = (f"Damaged stretches of {path.name} were skipped.",) if xdf.n_damaged else ()
    part = replace(
        part, markers=_ended(outline, settings, spans[-1, 1]), warnings=damage, file="the calibration"
    )
    return screened(part, settings) if part.markers else None


def _ended(part: Recording, settings: SessionSettings, last_stamp: float) -> list[Marker]:
    """Return the markers without those whose epochs were still under way: that is no fault to warn of."""
    offset = marker_offset(part, settings)
    latest = last_stamp + 1 / part.layout.rate - offset - settings.calibration.window[1]
    markers, tail = list(part.markers), list[Marker]()
    while markers and latest < markers[-1].time < latest + _MARGIN_SECONDS:
        tail.append(markers.pop())
    follows_kept = True  # Whether a late label that names no onset is about a marker that stays.
    for marker in reversed(tail):
        if not (label := Label.parse(marker.time, marker.text)):
            follows_kept = False
        elif follows_kept if label.onset is None else label.onset <= latest:
            markers.append(marker)
    return markers


def _labelled(part: Recording, settings: SessionSettings) -> list[int]:
    """Return the places of the markers that mean target or non-target."""
    stimuli = (reading.stimulus for reading in read_events(part, settings).readings)
    return [index for index, stimulus in enumerate(stimuli) if stimulus and stimulus.label is not None]


def _spans(file: IO[bytes], chunks: Sequence[Chunk], rate: float) -> np.ndarray:
    """Return when each chunk starts and ends, (n_chunks, 2). Our recorder stamps every sample."""
    spans = np.empty((len(chunks), 2))
    for span, chunk in zip(spans, chunks, strict=True):
        file.seek(chunk.start + 1)
        span[0] = struct.unpack("<d", file.read(8).ljust(8))[0]
        file.seek(chunk.start + 1 + chunk.size - chunk.size // chunk.n_samples)
        span[1] = struct.unpack("<d", file.read(8).ljust(8))[0]
    return np.sort(spans)


def _near(spans: np.ndarray, times: Sequence[float]) -> np.ndarray:
    """Return True for the chunks that trials at these times need, with room for the filter to settle."""
    ordered = np.sort(times)
    first = np.searchsorted(ordered, spans[:, 0] - _MARGIN_SECONDS)
    near = np.searchsorted(ordered, spans[:, 1] + BUFFER_SECONDS + _MARGIN_SECONDS) > first
    near[1:] |= near[:-1].copy()  # So that a chunk of wild stamps leaves no hole.
    return near


def _latest(
    outline: Recording,
    settings: SessionSettings,
    spans: np.ndarray,
    chunks: Sequence[Chunk],
    allowance: Allowance,
) -> Recording:
    """Return a part with only its latest markers that `allowance` has room for, and charge it for them."""
    layout, labelled = outline.layout, _labelled(outline, settings)
    epoch_bytes = 4 * len(layout.eeg) * settings.calibration.n_times(layout.rate)
    allowance.trials = min(allowance.trials, max(_FEWEST_TRIALS, int(allowance.epoch_bytes / epoch_bytes)))
    times, sizes = (
        [outline.markers[index].time for index in labelled],
        np.array([each.size for each in chunks]),
    )
    count = min(len(times), allowance.trials)
    while (eeg_bytes := sizes[_near(spans, times[len(times) - count :])].sum()) > allowance.eeg_bytes:
        if count <= _FEWEST_TRIALS:
            break
        count = max(_FEWEST_TRIALS, count * 3 // 4)
    allowance.trials -= count
    allowance.eeg_bytes -= int(eeg_bytes)
    allowance.exceeded = count < len(times) or (allowance.eeg_bytes < 0 and count >= _FEWEST_TRIALS)
    if count == len(times):
        return outline
    return replace(outline, markers=outline.markers[labelled[-count] :] if count else [])


def _labelled_like(latest: Recording, earlier: Recording) -> Recording:
    """Give an earlier part of the same stream the names that its channels have been given since."""
    new, old = latest.layout, earlier.layout
    same_stream = (new.name, new.rate, len(new.labels)) == (old.name, old.rate, len(old.labels))
    renamed = not set(map(channel_key, new.eeg_labels)) & set(map(channel_key, old.eeg_labels))
    return replace(earlier, layout=new) if same_stream and renamed else earlier
