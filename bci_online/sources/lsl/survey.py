"""Listens to every visible stream for a moment, to say what looks wrong."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np
from pylsl import local_clock

from bci_online.core.errors import RefusalError
from bci_online.core.limits import MAX_MARKER_LENGTH
from bci_online.core.settings import EegSettings
from bci_online.engine.quality import QUALITY_SECONDS, channel_quality, complaints
from bci_online.engine.timebase import TimeBase
from bci_online.sources.lsl.discovery import Stream, visible_streams
from bci_online.sources.lsl.inlets import LSL_ERRORS, EegInlet, Inlet, MarkerInlet
from bci_online.sources.lsl.live_clock import ClockAligner
from bci_online.sources.programs import suggest_preset


def survey(seconds: float, settings: EegSettings) -> list[dict[str, Any]]:
    """Return each stream's description, with what `seconds` of listening found."""
    streams = visible_streams()
    with ThreadPoolExecutor(max(1, len(streams))) as pool:
        found = list(pool.map(lambda stream: _examine(stream, seconds, settings), streams))
    names = Counter((stream.name, stream.role) for stream in streams)
    for stream, entry in zip(streams, found, strict=True):
        if names[stream.name, stream.role] > 1:
            entry["warnings"].append("Another stream has the same name. Choose this one by source id or uid.")
    return found


def _examine(stream: Stream, seconds: float, settings: EegSettings) -> dict[str, Any]:
    entry: dict[str, Any] = stream.public() | {
        "role": stream.role,
        "labels": [],
        "preset": None,
        "warnings": [],
    }
    try:
        if stream.role in ("eeg", "signal"):
            with suppress(RefusalError):  # The settings of another headset would hide what this one is.
                layout = Inlet(stream).stream.layout(EegSettings())
                entry |= {"labels": list(layout.labels), "preset": suggest_preset(layout)}
        if seconds and stream.role in ("eeg", "signal"):
            entry |= _listen_to_eeg(EegInlet(stream, settings), seconds)
        elif seconds and stream.role == "markers":
            entry |= _listen_to_markers(MarkerInlet(stream), seconds)
    except RefusalError as refusal:
        entry["warnings"] = [str(refusal)]
    except LSL_ERRORS:
        entry["warnings"] = ["It is announced but does not answer. Check the sender's firewall."]
    return entry


def _listen_to_eeg(inlet: EegInlet, seconds: float) -> dict[str, Any]:
    layout, aligner, chunks = inlet.layout, ClockAligner(inlet.layout.rate), []
    inlet.open()
    end = local_clock() + seconds
    while local_clock() < end and not inlet.lost:
        if chunk := inlet.pull(0.1):
            samples, stamps = map(np.copy, chunk)
            chunks += aligner.chunks(samples, stamps, inlet.sender, local_clock())
    if not chunks:
        return {"warnings": ["It sends no samples. Start streaming in the headset's program."]}
    samples, stamps = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
    clock = TimeBase(layout.rate, len(stamps) + 1)
    clock.extend(stamps)
    clock.settle()
    channels = channel_quality(samples[-round(QUALITY_SECONDS * layout.rate) :], layout)
    rate, (gaps, lost) = clock.measured_rate(clock.settled), clock.gaps
    warnings = [*aligner.warnings.values(), *complaints(layout, channels, rate, aligner.lag)]
    if gaps:
        warnings.append(f"{lost:.2f} s of samples went missing. Move the headset nearer to its receiver.")
    if not any(inlet.stream.labels):
        warnings.append("It names no channels. Name them in the dashboard, or with `labels` under [eeg].")
    quality = [channel.model_dump() for channel in channels]
    return {"measured_rate": rate, "lag": aligner.lag, "gaps": gaps, "quality": quality, "warnings": warnings}


def _listen_to_markers(inlet: MarkerInlet, seconds: float) -> dict[str, Any]:
    aligner, texts = ClockAligner(1.0), Counter[str]()
    inlet.open()
    end = local_clock() + seconds
    while local_clock() < end and not inlet.lost:
        for stamp, text, *_ in inlet.poll(0.1):
            aligner.marker("the markers", stamp, inlet.sender, local_clock())
            texts[text[:MAX_MARKER_LENGTH]] += 1
    return {"markers": dict(texts.most_common(12)), "warnings": list(aligner.warnings.values())}
