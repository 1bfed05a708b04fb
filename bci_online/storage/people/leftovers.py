"""Files that no list shows: those that were set aside, damaged or copied in."""

import html
import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bci_online.core.names import name_key, same_name
from bci_online.storage.folder import DataFolder
from bci_online.storage.recordings import file_header

_SEARCHED_BYTES = 2**22
_OF_A_MODEL = ("safetensors", "html", "uploaded")
_IN_JSON = re.compile(r'"participant": ?("(?:[^"\\]|\\.)*")')
_IN_XML = re.compile(r"<participant>([^<]*)<")
_ESCAPE = re.compile(r'(?:\\u[0-9a-fA-F]{4})+|\\["\\nt]')


def leftovers(folder: DataFolder) -> Iterator[Path]:
    """Yield the files of the data folder that the service does not read."""
    root, models = folder.root, {model.id for model in folder.models.describe_all()[0]}
    for pattern in ("sessions/*.damaged-*", "people/*.damaged-*", "calibrations/*/*.damaged-*"):
        yield from root.glob(pattern)
    for name in os.listdir(folder.models.folder):  # noqa: PTH208
        model_id, _, ending = name.partition(".")
        if (
            not (model_id in models and ending in _OF_A_MODEL)
            and (path := folder.models.folder / name).is_file()
        ):
            yield path
    for path in root.glob("recordings/*"):
        if path.is_file() and not (
            path.suffix == ".xdf" and path.name.isprintable() and len(file_header(path))
        ):
            yield path


def names_in(path: Path) -> list[str]:
    """Return the participants that a file names, however damaged the rest of it is."""
    text = _start_of(path)
    if '"__metadata__"' in text or path.suffix == ".safetensors":  # Its JSON is within JSON.
        text = _unescaped(text)
    names = [html.unescape(name) for name in _IN_XML.findall(text)]
    for quoted in _IN_JSON.findall(text):
        with suppress(ValueError):
            names.append(json.loads(quoted))
    keys = {name_key(name): name.encode(errors="replace").decode() for name in names}
    return [name for key, name in keys.items() if key]


def may_be_of(path: Path, name: str) -> bool:
    """Tell whether a leftover names this participant, or is a damaged copy that has lost its name."""
    names = names_in(path)
    if any(same_name(each, name) for each in names):
        return True
    if ".damaged-" in path.name:
        return file_mentions(path, name) or not (names or '"participant": null' in _start_of(path))
    return len(name_key(name)) > 2 and not names and file_mentions(path, name)


def mentions(text: str, name: str) -> bool:
    """Tell whether a text has this name as a whole word."""
    key, text = name_key(name), name_key(text)
    return key in text and bool(re.search(rf"(?<![^\W_]){re.escape(key)}(?![^\W_])", text))


def file_mentions(path: Path, name: str) -> bool:
    """Tell whether the start of a file has this name as a whole word, in plain text, JSON or XML."""
    return mentions(html.unescape(_unescaped(_unescaped(_start_of(path)))), name)


def _start_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.read(_SEARCHED_BYTES).decode(errors="replace")
    except OSError:
        return ""


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: str(json.loads(f'"{found[0]}"')), text)
