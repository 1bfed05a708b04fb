"""Keeps LSL on this machine, for the demo, the tests and the benchmarks."""

import os
import uuid
from pathlib import Path

# liblsl falls back to multicast on a comment, an empty value or an indented section. Keep this plain.
# Without multicast, only outlets within the port range can be found.
_CONFIG = """\
[ports]
IPv6 = disable
PortRange = 160
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -2
"""


def write_loopback_config(folder: Path) -> Path:
    """Write an LSL config for 127.0.0.1 whose streams only its own users can see, and return its path."""
    session = uuid.uuid4().hex
    path = folder / f"lsl-{session}.cfg"
    path.write_text(_CONFIG.format(session=session), encoding="ascii")
    return path


def confine_to_loopback(folder: Path) -> None:
    """Confine this process and its children. liblsl reads its config once, so call this before any use."""
    os.environ["LSLAPICFG"] = str(write_loopback_config(folder))
