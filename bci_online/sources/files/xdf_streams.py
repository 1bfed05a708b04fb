"""Chooses the EEG and the markers among the streams of an XDF file. It never guesses between equals.

A sender that was restarted leaves several streams, one after the other. Those are returned together.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.core.layout import listed
from bci_online.sources.files.xdf_chunks import Stream
from bci_online.sources.stream_header import column_texts, is_marker_type

TimeSpan = Callable[[Stream], tuple[float, float]]


def choose_eeg(
    path: Path, streams: Sequence[Stream], wanted: str | None, span: TimeSpan, markers: str | None = None
) -> list[Stream]:
    """Return the numeric stream that is named, or else the one most like EEG that is not named `markers`."""
    numeric = [stream for stream in streams if stream.dtype is not None]
    pool = _named(path, numeric, wanted, "eeg") if wanted else numeric
    found = _best([stream for stream in pool if not _is_called(stream, markers)], _eeg_rank)
    found = found or _best(pool, _eeg_rank) or [stream for stream in pool if wanted and stream.chunks]
    widest = max((stream.n_columns for stream in found), default=0)
    if wanted == markers is not None:  # A program may give all of its streams one name.
        found = [stream for stream in found if stream.n_columns == widest]
    if not found:
        raise RefusalError(
            f"{path} holds no EEG samples; its streams are {_listed(streams)}. Record it again."
        )
    return _only(path, found, "eeg", span)


def choose_markers(
    path: Path, streams: Sequence[Stream], wanted: str | None, span: TimeSpan, notes: list[str]
) -> list[Stream]:
    """Return the stream that is named, or else the one of a marker type, or else the only one of strings."""
    if wanted:
        if wanted.casefold() == "none":
            return []
        found = _best(_named(path, streams, wanted, "markers"), lambda stream: 1 + bool(stream.chunks))
        return _only(path, found, "markers", span)
    found = _best(streams, _marker_rank)
    if len({stream.name for stream in found}) > 1 and not is_marker_type(found[0].type):
        notes.append(
            f"No stream has a marker type. Choose among {_listed(found)} with `stream` under [markers]."
        )
        return []
    return _only(path, found, "markers", span) if found else []


def _eeg_rank(stream: Stream) -> int:
    if not stream.chunks or is_marker_type(stream.type):
        return 0
    if stream.type.casefold() == "eeg":
        return 4
    return 3 if stream.rate >= 100 else 2 if stream.rate > 0 else 1


def _marker_rank(stream: Stream) -> int:
    if not stream.chunks or stream.type in ("Scores", "Log"):
        return 0
    return 2 if is_marker_type(stream.type) else int(stream.dtype is None)


def _best(streams: Sequence[Stream], rank: Callable[[Stream], int]) -> list[Stream]:
    top = max(map(rank, streams), default=0)
    return [stream for stream in streams if top and rank(stream) == top]


def _is_called(stream: Stream, name: str | None) -> bool:
    return name in (stream.name, stream.source_id, f"#{stream.number}")


def _named(path: Path, streams: Sequence[Stream], wanted: str, section: str) -> list[Stream]:
    if found := [stream for stream in streams if _is_called(stream, wanted)]:
        return found
    raise RefusalError(
        f"{path} has no stream {wanted!r}; it has {_listed(streams)}. Correct `stream` under [{section}]."
    )


def _only(path: Path, found: list[Stream], section: str, span: TimeSpan) -> list[Stream]:
    """Return the streams of one sender in their order, or refuse if there are several senders."""
    if len(found) == 1 or not any(stream.chunks for stream in found):
        return found[:1]
    if len({_sender(stream, section) for stream in found}) == 1:
        parts = sorted(((span(stream), stream) for stream in found), key=lambda part: part[0])
        if all(earlier[1] < later[0] for (earlier, _), (later, _) in pairwise(parts)):
            return [stream for _, stream in parts]
    remedy = "the name or source id of one"
    if len({(stream.name, stream.source_id) for stream in found}) < len(found):
        remedy = " or ".join(f'"#{stream.number}"' for stream in found)
    raise RefusalError(
        f"{path} has {len(found)} {'EEG' if section == 'eeg' else 'marker'} streams: {_listed(found)}. "
        f"Give {remedy} as `stream` under [{section}] in a config."
    )


def _sender(stream: Stream, section: str) -> tuple[object, ...]:
    """Return what a restart leaves the same. A stimulus program may make up a new source id."""
    if section == "markers":
        return (stream.name,)
    return stream.name, stream.source_id, stream.rate, stream.n_columns, column_texts(stream.header)


def _listed(streams: Sequence[Stream]) -> str:
    return (
        listed([f"{s.name} (source id {s.source_id})" if s.source_id else s.name for s in streams]) or "none"
    )
