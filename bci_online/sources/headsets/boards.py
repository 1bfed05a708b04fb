"""The boards that BrainFlow knows, as its own descriptions give them."""

import re
import stat
import warnings
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.layout import Layout

_NOT_HEADSETS = ("NO_BOARD", "PLAYBACK_FILE_BOARD", "STREAMING_BOARD")
_ON_A_SERIAL_PORT = re.compile(r"cyton|cyton-daisy|ganglion|.*-bled|freeeeg.*|neuropawn.*|ironbci.*")
_WIFI_PORT = 6987  # Any free port of this machine, to which an OpenBCI Wi-Fi shield then sends.


@dataclass(frozen=True)
class Board:
    """A kind of headset. `eeg`, `counter` and `arrival` are rows of what its driver gives."""

    name: str
    number: int
    layout: Layout
    eeg: tuple[int, ...]
    counter: int | None
    arrival: int

    @property
    def needs_port(self) -> bool:
        """Whether it is reached through a serial port, which the user must name."""
        return bool(_ON_A_SERIAL_PORT.fullmatch(self.name))

    def connection(self, device: str | None) -> dict[str, Any]:
        """Return BrainFlow's parameters for the board at `device`, or refuse."""
        if self.needs_port:
            return {"serial_port": _serial_port(self.name, device)}
        found: dict[str, Any] = {"ip_port": _WIFI_PORT} if "wifi" in self.name else {}
        if not device:
            return found
        if re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,3}){3}", device):
            return found | {"ip_address": device}
        is_mac = re.fullmatch(r"(\w\w:){5}\w\w|\w{8}(-\w{4}){3}-\w{12}", device)  # macOS gives a UUID.
        return found | {"mac_address" if is_mac else "serial_number": device}


def board_shim() -> Any:
    """Return BrainFlow's module of that name, with its library loaded, or refuse."""
    try:
        with warnings.catch_warnings(action="ignore"):  # It finds its library through pkg_resources.
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except ImportError:
        raise RefusalError(
            'To read a headset directly, run: python -m pip install "bci-online[headset]"'
        ) from None
    except OSError:
        raise RefusalError(
            "BrainFlow has no library for this machine. Stream the headset with its own LSL program."
        ) from None
    return board_shim


@cache
def boards() -> dict[str, Board]:
    """Return, by name, every board that gives EEG at a rate that can be scored."""
    shim, found = board_shim(), {}
    for kind in shim.BoardIds:
        facts = {} if kind.name in _NOT_HEADSETS else shim.BoardShim.get_board_descr(kind.value)
        eeg, rate = tuple(facts.get("eeg_channels", ())), float(facts.get("sampling_rate", 0))
        if not eeg or rate < limits.MIN_RATE:
            continue
        labels = tuple(facts.get("eeg_names", "").split(","))
        if len(set(labels)) != len(eeg) or not all(labels):
            labels = tuple(f"E{n}" for n in range(1, len(eeg) + 1))
        name = kind.name.replace("_BOARD", "").replace("_", "-").lower()
        layout = Layout(facts["name"], rate, labels, (1.0,) * len(eeg), tuple(range(len(eeg))))
        found[name] = Board(
            name, kind.value, layout, eeg, facts.get("package_num_channel"), facts["timestamp_channel"]
        )
    return dict(sorted(found.items()))


def find_board(name: str) -> Board:
    """Return the board of this name, in ours or in BrainFlow's spelling, or refuse."""
    key = re.sub(r"[\s_]+", "-", name.strip().lower()).replace("-board", "")
    if key not in boards():
        near = get_close_matches(key, boards(), 3) or [each for each in boards() if key in each][:3]
        guess = f" Did you mean {' or '.join(near)}?" if near else ""
        raise RefusalError(f"There is no headset {name[:40]!r}.{guess} `bci-online headset` lists them.")
    return boards()[key]


def _serial_port(name: str, device: str | None) -> str:
    example = "such as COM3 on Windows, /dev/ttyUSB0 on Linux or /dev/cu.usbserial-1 on macOS"
    if not device:
        raise RefusalError(f"The headset {name} needs its serial port as the device, {example}.")
    try:
        is_port = stat.S_ISCHR(Path(device).stat().st_mode) or device.upper().startswith(("COM", "\\\\"))
    except OSError:
        is_port = True  # It may be plugged in later.
    except ValueError:
        is_port = False
    if not is_port:
        raise RefusalError(f"{device[:80]!r} is not a serial port. Give the headset's port, {example}.")
    return device
