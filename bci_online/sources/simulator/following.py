"""Lets a simulated person see the stimuli of other programs.

Only a session knows its rules, its REST events and its text. So the person's stream names a port of this
machine, and a session that reads the stream sends each stimulus there. Without such a session, the person
listens to the marker streams themselves.
"""

import socket
import struct
import threading
from contextlib import suppress

from pylsl import local_clock

from bci_online.core.events.interpreter import Interpreter
from bci_online.core.events.rules import Rules
from bci_online.sources.lsl.discovery import Stream, visible_streams
from bci_online.sources.lsl.inlets import LSL_ERRORS, MarkerInlet
from bci_online.sources.lsl.live_clock import ClockAligner
from bci_online.sources.stream_header import parse_header

_SIGHT = struct.Struct("<d?")  # A stimulus's time on the LSL clock, and whether it is a target.
_HERE = "127.0.0.1"


class Eyes:
    """The person's end. `facts` belong in the description of their stream, with the `text` that they type."""

    def __init__(self, text: str) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((_HERE, 0))
        self._socket.setblocking(False)
        self.facts = {"follows": str(self._socket.getsockname()[1]), "types": text}
        self._has_session = False
        self._inlets: dict[str, tuple[MarkerInlet, Interpreter]] = {}
        self._aligner = ClockAligner(1.0)
        self._closing = threading.Event()
        self._search: threading.Thread | None = None

    def look(self, is_read: bool) -> list[tuple[float, bool]]:
        """Return the time of each new stimulus, and whether it is a target. `is_read` is of their stream."""
        told = []
        with suppress(OSError):  # Nothing more has come.
            while True:
                content, self._has_session = self._socket.recv(64), True
                told += [_SIGHT.unpack(content)] if len(content) == _SIGHT.size else []
        heard = [sight for pair in list(self._inlets.values()) for sight in self._hear(*pair)]
        if self._has_session and is_read:
            return told
        if not (self._search and self._search.is_alive()):
            self._search = threading.Thread(target=self._find_markers, name="simulator's search")
            self._search.start()
        return told + heard

    def close(self) -> None:
        """See nothing more."""
        self._closing.set()
        if self._search:
            self._search.join()
        self._socket.close()
        self._inlets = {}

    def _hear(self, inlet: MarkerInlet, interpreter: Interpreter) -> list[tuple[float, bool]]:
        sights = []
        for marker in () if inlet.lost else inlet.poll():
            if (stimulus := interpreter.read(marker).stimulus) and stimulus.kind != "select":
                time = self._aligner.marker(inlet.stream.uid, marker.time, inlet.sender, local_clock())
                sights.append((time, stimulus.label == 1))
        return sights

    def _find_markers(self) -> None:
        self._inlets = {uid: pair for uid, pair in self._inlets.items() if not pair[0].lost}
        for stream in visible_streams():
            if stream.role == "markers" and stream.uid not in self._inlets and not self._closing.is_set():
                with suppress(*LSL_ERRORS):
                    inlet = MarkerInlet(stream)
                    inlet.subscribe()
                    inlet.open()
                    self._inlets = self._inlets | {stream.uid: (inlet, Interpreter(Rules()))}


class Screen:
    """The session's end: what it shows to a simulated person, who wants to type `text`."""

    def __init__(self, port: int, text: str) -> None:
        self.text = text
        self._port = port
        self._send(b"")

    @classmethod
    def of(cls, stream: Stream) -> "Screen | None":
        """Return the screen of the person in this stream, if they are simulated here and follow others."""
        with suppress(UnicodeDecodeError, ValueError):
            facts = parse_header(stream.info.as_xml())
            port = int(facts.findtext("desc/bci_online/follows", ""))
            if stream.is_local and 1024 <= port < 2**16:
                return cls(port, facts.findtext("desc/bci_online/types", ""))
        return None

    def show(self, time: float, is_target: bool) -> None:
        """Show a stimulus at a time on the LSL clock."""
        self._send(_SIGHT.pack(time, is_target))

    def _send(self, content: bytes) -> None:
        with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            sender.sendto(content, (_HERE, self._port))
