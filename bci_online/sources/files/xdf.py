"""Reads XDF: LabRecorder's files, and the recordings of this program's own sessions."""

import io
import json
import math
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.events import stored
from bci_online.core.layout import Layout, listed
from bci_online.core.limits import MAX_MARKER_LENGTH
from bci_online.core.markers import ZERO_BASED_STREAM_TYPE, Marker
from bci_online.core.recording import Recording
from bci_online.core.settings import EegSettings, SessionSettings
from bci_online.sources.channels import make_layout
from bci_online.sources.files import clocks
from bci_online.sources.files.markers import with_triggers
from bci_online.sources.files.xdf_chunks import Decoded, Stream, XdfFile
from bci_online.sources.files.xdf_streams import choose_eeg, choose_markers
from bci_online.sources.marker_rows import MarkerRows
from bci_online.sources.stream_header import column_texts
from bci_online.sources.text import marker_text

_SESSION_FORMAT = 2


def read(path: Path, settings: SessionSettings) -> Recording:
    """Read the EEG stream and its markers, from every chunk that is whole."""
    with _open(path) as file, np.errstate(over="ignore", invalid="ignore"):
        if file.read(4) != b"XDF:":
            raise RefusalError(f"{path} is not an XDF file. Give it the ending of its real format.")
        xdf = XdfFile(file)
        is_ours = xdf.header.find("bci_online") is not None
        recording = (read_session if is_ours else _read_foreign)(path, xdf, settings)
        if is_ours:
            recording = replace(recording, rules=stored.last_rules(_text_rows(xdf)))
    date = clocks.date_of(xdf.header.findtext("datetime"))
    return replace(recording, warnings=(*_damage(xdf), *recording.warnings), date=date)


def _open(path: Path) -> IO[bytes]:
    if path.suffix.lower() == ".xdf":
        return path.open("rb")
    try:  # Unlike gzip.open, this gives what there is of a file that was cut short.
        return io.BytesIO(zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(path.read_bytes()))
    except zlib.error:
        raise RefusalError(f"{path} is not gzip data, or is damaged. Give the plain .xdf file.") from None


def _damage(xdf: XdfFile) -> list[str]:
    notes = [f"{xdf.n_damaged} damaged part(s) of the file were skipped."] if xdf.n_damaged else []
    if xdf.cut_bytes:
        notes.append(
            f"The file was cut short; every whole chunk was read, but not the last {xdf.cut_bytes} bytes."
        )
    elif not xdf.closed:
        notes.append("The file was cut short or is still being written; every whole chunk was read.")
    return notes


def _read_foreign(path: Path, xdf: XdfFile, settings: SessionSettings) -> Recording:
    streams = list(xdf.streams.values())
    span = partial(_time_span, xdf)
    parts = choose_eeg(path, streams, settings.eeg.stream, span, settings.markers.stream)
    layout = _layout(parts[0], settings.eeg)
    eeg, ticks = _joined_eeg(path, xdf, parts, layout.rate)
    notes = clocks.unit_warning(layout.name, ticks)
    others = [other for other in streams if other.number not in {part.number for part in parts}]
    sources = choose_markers(path, others, settings.markers.stream, span, notes)
    markers: list[Marker] = []
    for source in sources:
        sent = xdf.decode_exactly(source)
        markers += _markers(source, sent, _on_eeg_clock(source, sent, eeg, ticks, notes))
    notes += [
        f"The stream {found[0].name} was restarted; its {len(found)} parts were joined."
        for found in (parts, sources)
        if len(found) > 1
    ]
    recording = Recording(layout, eeg.values, eeg.stamps, markers, warnings=tuple(dict.fromkeys(notes)))
    return with_triggers(recording, settings)


def _time_span(xdf: XdfFile, stream: Stream) -> tuple[float, float]:
    """Return a stream's first and last time on the recorder's clock."""
    stamps = clocks.synchronised(xdf.decode_exactly(stream).stamps, stream.offsets)
    return (float(stamps[0]), float(stamps[-1])) if len(stamps) else (0.0, 0.0)


def _joined_eeg(path: Path, xdf: XdfFile, parts: list[Stream], rate: float) -> tuple[Decoded, float]:
    """Return the parts' samples on the recorder's clock in seconds, and the ticks that made a second."""
    decoded = [_decode_eeg(path, xdf, part) for part in parts]
    ticks = clocks.ticks_per_second(decoded[0].stamps, rate)
    decoded = [
        eeg._replace(stamps=clocks.synchronised(eeg.stamps / ticks, part.offsets))
        for eeg, part in zip(decoded, parts, strict=True)
    ]
    if len(decoded) == 1:
        return decoded[0], ticks
    starts = np.cumsum([0, *(len(eeg.stamps) for eeg in decoded[:-1])])
    decoded = [eeg._replace(lasts=eeg.lasts + start) for eeg, start in zip(decoded, starts, strict=True)]
    return Decoded(*map(np.concatenate, zip(*decoded, strict=True))), ticks


def read_session(path: Path, xdf: XdfFile, settings: SessionSettings) -> Recording:
    """Read our own recording as it was written: the streams that a config names were chosen back then."""
    offset = _session_offset(path, xdf.header.find("bci_online"))
    streams = list(xdf.streams.values())
    stream = choose_eeg(path, streams, None, partial(_time_span, xdf))[0]
    eeg = _decode_eeg(path, xdf, stream)
    placed: list[tuple[int, Marker]] = []
    for source in streams:
        if source.type in ("Markers", ZERO_BASED_STREAM_TYPE):
            sent = xdf.decode_exactly(source)
            places = np.repeat(sent.places, np.diff(sent.lasts, prepend=-1))
            placed += zip(places.tolist(), _markers(source, sent, sent.stamps), strict=True)
    placed.sort(key=lambda pair: pair[0])
    markers = stored.with_fields((marker for _, marker in placed), _text_rows(xdf))
    layout = _session_layout(stream, settings.eeg)
    participant = xdf.header.findtext("bci_online/participant", "")[:MAX_MARKER_LENGTH] or None
    return Recording(layout, eeg.values, eeg.stamps, markers, offset, participant=participant)


def session_results(path: Path) -> list[dict[str, Any]]:
    """Return the results that a session gave, if the file is its recording."""
    if not path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
        return []
    with _open(path) as file:
        xdf, results = XdfFile(file), []
        for time, text in _text_rows(xdf, "Scores"):
            with suppress(ValueError, TypeError, RecursionError):
                results.append({"marker": ""} | json.loads(text) | {"time": time})
    return results if xdf.header.find("bci_online") is not None else []


def _text_rows(xdf: XdfFile, kind: str = stored.STREAM_TYPE) -> list[tuple[float, str]]:
    found = [xdf.decode_exactly(each) for each in xdf.streams.values() if each.type == kind]
    return [
        (time, marker_text(row[0]))
        for sent in found
        for time, row in zip(sent.stamps.tolist(), sent.values, strict=True)
    ]


def _session_offset(path: Path, session: Element | None) -> float:
    if session is None:
        raise RefusalError(f"{path} was not recorded by a session. Give one of the service's own recordings.")
    try:
        version, offset = int(session.findtext("format", "")), float(session.findtext("offset") or 0)
    except ValueError:
        version, offset = 0, math.nan
    if version > _SESSION_FORMAT:
        raise RefusalError(
            f"{path} is a format {version} recording, from a newer release. Upgrade bci-online."
        )
    if not math.isfinite(offset):
        raise RefusalError(f"The header of {path} is damaged. Use another copy of the file.")
    return offset


def _layout(stream: Stream, settings: EegSettings) -> Layout:
    labels, types, units = column_texts(stream.header)
    return make_layout(stream.name, stream.rate, stream.n_columns, labels, types, units, settings)


def _session_layout(stream: Stream, settings: EegSettings) -> Layout:
    """Believe the written types over the channels' names, unless the user says otherwise."""
    types = column_texts(stream.header).types[: stream.n_columns]
    typed = {
        kind: [column for column, name in enumerate(types) if name == kind] for kind in ("EEG", "Trigger")
    }
    layout = _layout(stream, settings.model_copy(update={"trigger": settings.trigger or "none"}))
    eeg = layout.eeg if settings.channels else tuple(typed["EEG"]) or layout.eeg
    trigger = (
        layout.trigger if settings.trigger else next((c for c in typed["Trigger"] if c not in eeg), None)
    )
    further = () if settings.trigger else tuple(c for c in typed["Trigger"] if c not in (*eeg, trigger))
    return replace(layout, eeg=eeg, trigger=trigger, further=further)


def _decode_eeg(path: Path, xdf: XdfFile, stream: Stream) -> Decoded:
    eeg = xdf.decode(stream)
    if not len(eeg.stamps):
        raise RefusalError(f"The stream {listed([stream.name])} in {path} holds no samples. Record it again.")
    return eeg


def _markers(stream: Stream, sent: Decoded, times: np.ndarray) -> list[Marker]:
    reader = MarkerRows(column_texts(stream.header).labels, stream.n_columns, stream.type, stream.rate)
    rows = list(zip(sent.values, sent.stamps.tolist(), strict=True))
    for row in rows:
        reader.look_at(*row)
    pairs = zip(times.tolist(), rows, strict=True)
    return [marker._replace(time=time) for time, row in pairs for marker in reader.markers(*row)]


def _on_eeg_clock(
    stream: Stream, sent: Decoded, eeg: Decoded, eeg_ticks: float, notes: list[str]
) -> np.ndarray:
    """Return the markers' times, in whichever unit puts them among the EEG, or else aligned with it."""
    if not len(sent.stamps):
        return sent.stamps
    for ticks in dict.fromkeys((eeg_ticks, 1.0, 1e3)):
        times = clocks.synchronised(sent.stamps / ticks, stream.offsets)
        if clocks.overlaps(times, eeg.stamps):
            notes += clocks.unit_warning(stream.name, ticks)
            return times
    ticks = 1e3 if np.ptp(sent.stamps) > 30 * (np.ptp(eeg.stamps) + 1) else 1.0
    times = sent.stamps / ticks
    by_order = clocks.offset_by_order(times[sent.lasts], sent.places, eeg.stamps[eeg.lasts], eeg.places)
    shift, error = by_order or clocks.offset_by_span(times, eeg.stamps)
    notes += clocks.unit_warning(stream.name, ticks)
    notes.append(
        f"The markers and the EEG are on different clocks, {abs(shift):.0f} s apart. They were aligned "
        f"only to within about {error * 1000:.0f} ms; stamp both with LSL's local_clock() for exact onsets."
    )
    return times + shift
