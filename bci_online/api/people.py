"""Tells whose each recording is, so that `calibrate` can make a model for each person."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bci_online.core.errors import RefusalError
from bci_online.core.layout import listed
from bci_online.core.names import name_key
from bci_online.pipeline.people import name_people, paths_of

MODEL_SUFFIXES = (".model", ".safetensors")
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]", re.IGNORECASE)  # Windows has no such files.


def by_person(recordings: Sequence[Any], rule: str | Sequence[str] | None) -> dict[str, list[Any]]:
    """Return each person's recordings, by a rule of `evaluate`."""
    spellings: dict[str, str] = {}
    people: dict[str, list[Any]] = {}
    for name, recording in zip(name_people(paths_of(recordings), rule), recordings, strict=True):
        people.setdefault(spellings.setdefault(name_key(name), name), []).append(recording)
    return people


def pooling_warnings(
    recordings: Sequence[Any], named: Sequence[str | None], participant: str | None
) -> list[str]:
    """Warn if one model is made of what looks like several people. `named` are the names in the files."""
    people = list({name_key(name): name for name in named if name}.values())
    if len(people) < 2 and not participant:
        people = list(by_person(recordings, None))
    if len(people) < 2:
        return []
    return [
        f"These recordings look like those of {len(people)} people ({listed(people, 4)}), and make one model "
        "of them all, as for a newcomer. For a model of each, add --person folder, or another rule."
    ]


def files_for(people: Sequence[str], path: Path, suffixes: Sequence[str]) -> dict[str, Path]:
    """Return a file for each person: in the folder `path`, or named after it if it has such a suffix."""
    is_name = path.suffix.casefold() in suffixes and not path.is_dir()
    folder, start, end = (path.parent, f"{path.stem}-", path.suffix) if is_name else (path, "", suffixes[0])
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise RefusalError(f"Cannot make the folder {folder}: {error.strerror}. Give another.") from None
    files: dict[str, Path] = {}
    for person in people:
        stem = re.sub(r"[^\w.-]+", "-", person)[:100].strip(".-") or "person"
        stem += "_" * bool(_RESERVED.fullmatch(stem.partition(".")[0]))
        while f"{start}{stem}{end}".casefold() in {file.name.casefold() for file in files.values()}:
            stem += "_"
        files[person] = folder / f"{start}{stem}{end}"
    return files
