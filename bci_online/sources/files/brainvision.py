"""Mends a BrainVision header whose files were renamed, or whose markers are in a legacy encoding."""

import re
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.sources.text import decode

_COMPANIONS = {"DataFile": (".eeg", ".dat", ".seg"), "MarkerFile": (".vmrk",)}


def readable_header(path: Path, folder: Path, notes: list[str]) -> Path:
    """Write a header and a marker file that MNE can read into `folder`, and return the header."""
    text = _text(path)
    data, markers = (_companion(path, text, key, notes) for key in _COMPANIONS)
    if data is None:
        raise RefusalError(
            f"{path} is only a header, and its samples are not beside it. "
            f"Put its data file there, as {path.stem}.eeg."
        )
    if any(int(count) > len(text) for count in re.findall(r"(?im)^NumberOfChannels *= *(\d{1,99})", text)):
        raise RefusalError(f"{path} counts more channels than it lists. Use another copy of the file.")
    names = f"DataFile={data.absolute()}\n"
    if markers is None:
        notes.append(
            f"{path.name} has no marker file. If there is one, put it beside it as {path.stem}.vmrk."
        )
    else:
        (folder / "markers.vmrk").write_text(_text(markers), encoding="utf-8")
        names += "MarkerFile=markers.vmrk\n"
    text = re.sub(r"(?im)^(DataFile|MarkerFile) *=.*\n?", "", text)
    text = re.sub(r"(?i)\[Common Infos\].*\n", lambda heading: heading[0] + names, text, count=1)
    (folder / "header.vhdr").write_text(text, encoding="utf-8")
    return folder / "header.vhdr"


def _text(path: Path) -> str:
    text = decode(path.read_bytes()).removeprefix("\ufeff").replace("\r\n", "\n")
    return re.sub(r"(?im)^Codepage *=.*", "Codepage=UTF-8", text)


def _companion(header: Path, text: str, key: str, notes: list[str]) -> Path | None:
    """Return the file that the header names or, if that is not there, the one named like the header."""
    found = re.search(rf"(?im)^{key} *=(.*)", text)
    named = found[1].strip().replace("$b", header.stem) if found else ""
    if named and (header.parent / named).is_file():
        return header.parent / named
    beside = {file.name.casefold(): file for file in header.parent.iterdir()}
    wanted = [re.split(r"[\\/]", named)[-1], *(header.stem + ending for ending in _COMPANIONS[key])]
    file = next((beside[name.casefold()] for name in wanted if name.casefold() in beside), None)
    if file and named:
        notes.append(f"{header.name} names {named}, which is not there; {file.name} was read in its place.")
    return file
