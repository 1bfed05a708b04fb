"""Tells from their paths which recordings are one person's, and one session's."""

import os
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from bci_online.core.errors import RefusalError
from bci_online.pipeline.inputs import path_of

_BIDS_SUBJECT = re.compile(r"sub-[A-Za-z0-9]+(?=_)")


def paths_of(recordings: Sequence[Any]) -> list[Path]:
    """Return the whole path of each recording. Those that have no file share a folder, and so a person."""
    found = (path_of(given) or Path("unnamed", f"recording {n}") for n, given in enumerate(recordings, 1))
    return [absolute(path) for path in found]


def name_people(paths: Sequence[Path], rule: str | Sequence[str] | None = None) -> list[str]:
    """Return the person of each recording.

    `rule` is ``folder``, ``file``, or a pattern whose last match in the path, or its first group, is the
    person. By default it is the subject of a BIDS file name, and otherwise the folder. A list holds the
    names themselves.
    """
    if not isinstance(rule, str | None):
        if len(rule) != len(paths):
            raise RefusalError(
                f"`person` has {len(rule)} names for {len(paths)} recordings. Give one for each."
            )
        return [str(name) for name in rule]
    whole = [absolute(path) for path in paths]
    if rule == "file":
        return short_names(whole)
    if rule is not None and rule != "folder":
        return [_matched(rule, path) for path in whole]
    folders = short_names([path.parent for path in whole])
    subjects = [None if rule else _BIDS_SUBJECT.match(path.name) for path in whole]
    return [subject[0] if subject else folder for subject, folder in zip(subjects, folders, strict=True)]


def number_sessions(paths: Sequence[Path]) -> list[int]:
    """Return one person's sessions, from 0 as given: each folder if there are several, else each file."""
    folders = [absolute(path).parent for path in paths]
    distinct = list(dict.fromkeys(folders))
    return [distinct.index(folder) for folder in folders] if len(distinct) > 1 else list(range(len(paths)))


def in_order_of_time(paths: Sequence[Path], dates: Sequence[datetime | None]) -> list[int]:
    """Return the places of one person's recordings, from the earliest session to the latest.

    Sessions go by their dates if all have one. Otherwise day2 comes before day10, and names that differ by
    more than their numbers stay as given.
    """
    sessions = number_sessions(paths)
    names = session_names(paths)
    first: dict[int, datetime] = {}
    for session, date in zip(sessions, dates, strict=True):
        if date is not None:
            first[session] = min(first.get(session, date), date)
    shapes = [re.sub("[0-9]+", "0", name).casefold() for name in names]

    def key(session: int) -> tuple[float, int, list[int]]:
        when = first[session].timestamp() if len(first) == len(names) else 0.0
        return when, shapes.index(shapes[session]), [int(n) for n in re.findall("[0-9]+", names[session])]

    return sorted(range(len(paths)), key=lambda place: (key(sessions[place]), sessions[place]))


def session_names(paths: Sequence[Path]) -> list[str]:
    """Return the name of each of one person's sessions, in the order of their numbers."""
    whole = [absolute(path) for path in paths]
    folders = list(dict.fromkeys(path.parent for path in whole))
    return short_names(folders if len(folders) > 1 else whole)


def short_names(paths: Sequence[Path]) -> list[str]:
    """Return the shortest ends of the paths, all of one depth, that still tell them apart."""
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(set(paths)):
        depth += 1
    return [Path(*path.parts[-depth:]).as_posix() for path in paths]


def absolute(path: Path) -> Path:
    """Return the whole path, but follow no link: annexed data sets link every file into one store."""
    return Path(os.path.normpath(path.absolute()))


def _matched(pattern: str, path: Path) -> str:
    try:
        matches = [match for match in re.finditer(pattern, path.as_posix()) if match[0]]
    except re.error as error:
        raise RefusalError(
            f"--person {pattern!r}: {error}. Give folder, file or a regular expression."
        ) from None
    if not matches:
        raise RefusalError(f"--person {pattern!r} is not found in {path}. Give folder, file or a pattern.")
    return next(filter(None, matches[-1].groups()), matches[-1][0])
