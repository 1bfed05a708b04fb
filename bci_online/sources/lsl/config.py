"""Tells whether a user's LSL config keeps LSL on this machine."""

import re
from pathlib import Path

_LOOPBACK = r"127(\.[0-9]{1,3}){3}"
_LOOPBACKS = rf"\{{ *{_LOOPBACK}( *, *{_LOOPBACK})* *\}}"
_REQUIRED = {
    "multicast.ResolveScope": "machine",
    "multicast.MachineAddresses": _LOOPBACKS,
    "multicast.ListenAddress": _LOOPBACK,
}
_HARMLESS = {
    "multicast.Interfaces": _LOOPBACKS,
    "lab.KnownPeers": _LOOPBACKS,
    "lab.SessionID": r"[\w.-]+",
    "ports.IPv6": "disable",
    "ports.MulticastPort": "[0-9]{1,5}",
    "ports.BasePort": "[0-9]{1,5}",
    "ports.PortRange": "[0-9]{1,4}",
    "log.level": "-[1-3]|[0-9]",
}


def is_loopback_only(path: Path) -> bool:
    """Tell whether a config surely allows nothing but loopback.

    liblsl falls back to multicast on a file that it cannot read, so whatever is not plain counts as no.
    """
    try:
        settings = _read(path.read_text(encoding="ascii"))
    except (OSError, ValueError):
        return False
    allowed = _REQUIRED | _HARMLESS
    return _REQUIRED.keys() <= settings.keys() and all(
        key in allowed and re.fullmatch(allowed[key], value) for key, value in settings.items()
    )


def _read(text: str) -> dict[str, str]:
    section, settings = "", {}
    for line in filter(None, text.splitlines()):
        if heading := re.fullmatch(r"\[(\w+)\]", line):
            section = heading[1]
        elif (setting := re.fullmatch(r"(\w+) *= *(.+)", line)) and f"{section}.{setting[1]}" not in settings:
            settings[f"{section}.{setting[1]}"] = setting[2]
        else:
            raise ValueError(line)
    return settings
