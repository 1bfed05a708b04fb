"""Chooses the EEG and the markers among the streams of an XDF file. It never guesses between equals."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.core.layout import listed
from bci_online.sources.files.xdf_chunks import Stream


def choose_eeg(path: Path, streams: Sequence[Stream], wanted: str | None) -> Stream:
    """Return the numeric stream that is named, or else the one that is most like EEG."""
    numeric = [stream for stream in streams if stream.dtype is not None]
    found = _best(_named(path, numeric, wanted, "eeg") if wanted else numeric, _eeg_rank)
    if not found:
        raise RefusalError(
            f"{path} holds no EEG samples; its streams are {_listed(streams)}. Record it again."
        )
    return _only(path, found, "eeg")


def choose_markers(
    path: Path, streams: Sequence[Stream], wanted: str | None, notes: list[str]
) -> Stream | None:
    """Return the stream that is named, or else the one of a marker type, or else the only one of strings."""
    if wanted:
        if wanted.casefold() == "none":
            return None
        return _only(
            path, _best(_named(path, streams, wanted, "markers"), lambda s: 1 + bool(s.chunks)), "markers"
        )
    found = _best(streams, _marker_rank)
    if len(found) > 1 and not _is_marker_type(found[0]):
        notes.append(
            f"No stream has a marker type. Choose among {_listed(found)} with `stream` under [markers]."
        )
        return None
    return _only(path, found, "markers") if found else None


def _eeg_rank(stream: Stream) -> int:
    if not stream.chunks or _is_marker_type(stream):
        return 0
    if stream.type.casefold() == "eeg":
        return 4
    return 3 if stream.rate >= 100 else 2 if stream.rate > 0 else 1


def _marker_rank(stream: Stream) -> int:
    if not stream.chunks or stream.type in ("Scores", "Log"):
        return 0
    return 2 if _is_marker_type(stream) else int(stream.dtype is None)


def _is_marker_type(stream: Stream) -> bool:
    kind = stream.type.casefold()
    return "marker" in kind or kind in ("event", "events", "trigger", "triggers", "stim", "stimulations")


def _best(streams: Sequence[Stream], rank: Callable[[Stream], int]) -> list[Stream]:
    top = max(map(rank, streams), default=0)
    return [stream for stream in streams if top and rank(stream) == top]


def _named(path: Path, streams: Sequence[Stream], wanted: str, section: str) -> list[Stream]:
    if found := [stream for stream in streams if wanted in (stream.name, stream.source_id)]:
        return found
    raise RefusalError(
        f"{path} has no stream {wanted!r}; it has {_listed(streams)}. Correct `stream` under [{section}]."
    )


def _only(path: Path, found: Sequence[Stream], section: str) -> Stream:
    if len(found) > 1:
        raise RefusalError(
            f"{path} has {len(found)} {'EEG' if section == 'eeg' else 'marker'} streams: {_listed(found)}. "
            f"Give the name or source id of one as `stream` under [{section}] in a config."
        )
    return found[0]


def _listed(streams: Sequence[Stream]) -> str:
    return (
        listed([f"{s.name} (source id {s.source_id})" if s.source_id else s.name for s in streams]) or "none"
    )
