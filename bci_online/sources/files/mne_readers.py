"""Opens a file with the one of MNE's readers that suits it."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.sources.files.apart import refuse_if_it_crashes
from bci_online.sources.files.brainvision import readable_header
from bci_online.sources.text import decode

_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_PROBED_SAMPLES = 2000


def open_raw(path: Path, notes: list[str]) -> mne.io.BaseRaw:
    """Return a file's ``Raw``, whose samples are not yet loaded. Any file of a recording may be given."""
    path = _header_of(path)
    ending = path.suffix.lower()
    if ending == ".vhdr":
        with TemporaryDirectory() as folder:
            return mne.io.read_raw(readable_header(path, Path(folder), notes), verbose="warning")
    if ending in (".edf", ".bdf"):
        raw = mne.io.read_raw(path, encoding="latin1", verbose="warning")  # Any bytes are Latin-1.
        raw.annotations.rename({text: decode(text.encode("latin1")) for text in raw.annotations.description})
        return raw
    if ending == ".cnt":
        return _open_cnt(path)
    if ending == ".set":
        refuse_if_it_crashes("import scipy.io; scipy.io.loadmat(path)", path)
    if ending == ".mff":
        _require(path, "egi", "mffpy", "defusedxml")
        import_module("defusedxml.ElementTree")  # MNE 1.10 uses it, but imports only its package.
    return (mne.io.read_raw_egi if ending in (".mff", ".raw") else mne.io.read_raw)(path, verbose="warning")


def is_egi(raw: mne.io.BaseRaw) -> bool:
    """Tell whether one of MNE's readers of EGI's files made a ``Raw``."""
    return type(raw).__name__ in ("RawMff", "RawEGI")


def _header_of(path: Path) -> Path:
    if path.parent.suffix.lower() == ".mff":
        return path.parent
    ending = _HEADERS.get(path.suffix.lower(), path.suffix)
    return next(filter(Path.exists, map(path.with_suffix, (ending, ending.upper()))), path)


def _open_cnt(path: Path) -> mne.io.BaseRaw:
    """Two makers use this ending. ANT's library ends the process on a file that is not its own, or is cut."""
    with path.open("rb") as file:
        head = file.read(16)
    if head[:4] not in (b"RIFF", b"RF64"):
        return _open_neuroscan(path)
    width = 4 if head[:4] == b"RIFF" else 8
    if int.from_bytes(head[4 : 4 + width], "little") > path.stat().st_size or b"CNT " not in head:
        raise RefusalError(f"{path} was cut short, or is damaged. Use another copy of the file.")
    _require(path, "ant", "antio")
    refuse_if_it_crashes("import antio; antio.read_cnt(path).get_samples_as_nparray(0, 1)", path)
    return mne.io.read_raw_ant(path, verbose="warning")


def _open_neuroscan(path: Path) -> mne.io.BaseRaw:
    """Tell 16 from 32 bits, as the header does not. Read the wrong way, the channels take turns."""
    roughness, errors = {}, []
    for bits in ("int16", "int32"):
        try:
            raw = mne.io.read_raw_cnt(path, data_format=bits, verbose="error")
            values = raw.get_data(stop=min(raw.n_times, _PROBED_SAMPLES), verbose="error")
        except (ValueError, RuntimeError, OSError) as error:
            errors.append(error)
            continue
        roughness[bits] = np.diff(values).std() / (np.diff(values[:, ::2]).std() or np.inf)
    if not roughness:
        raise errors[0]
    return mne.io.read_raw_cnt(path, data_format=min(roughness, key=roughness.__getitem__), verbose="warning")


def _require(path: Path, extra: str, *modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise RefusalError(f'To read {path}, run: python -m pip install "bci-online[{extra}]"')
