"""LSL inlets that give raw stamps, and never recover by themselves: a stream that returns may differ."""

import ctypes
import math

import numpy as np
import pylsl
from pylsl.lib import fmt2pull_chunk, fmt2pull_sample
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bci_online.core import limits
from bci_online.core.markers import Marker
from bci_online.core.settings import EegSettings
from bci_online.engine.engine import PUSH_SECONDS
from bci_online.sources.channels import check_rate
from bci_online.sources.decimation import Decimator
from bci_online.sources.lsl.discovery import Stream
from bci_online.sources.lsl.live_clock import Sender, slew
from bci_online.sources.marker_rows import MarkerRows

LSL_ERRORS = (LostError, LslTimeoutError)
_TIMEOUT = 5.0
_BUFFER_SECONDS = 360
_MARKERS_AT_ONCE = 500
_BATCH_SECONDS = 1 / 64  # While no epoch is about to end, waking for less would only cost.
_TIMED_OUT = -1  # liblsl's error code.


class Inlet:
    """A connection to one stream. It receives nothing before `open`.

    Attributes
    ----------
    sender
        How the sender's clocks relate to ours.
    lost
        Set once the stream has gone for good.
    """

    def __init__(self, stream: Stream) -> None:
        seconds = _BUFFER_SECONDS if stream.rate <= limits.MAX_RATE else 30
        self._inlet = pylsl.StreamInlet(stream.info, max_buflen=seconds, recover=False, as_numpy=True)
        if stream.format == "int64" and not hasattr(self._inlet.do_pull_chunk, "restype"):
            _pull_as_doubles(self._inlet)
        self.stream = Stream.of(self._inlet.info(_TIMEOUT))
        self.sender, self.lost = Sender(0.0, local=False), False
        self._probe: pylsl.StreamInlet | None = pylsl.StreamInlet(stream.info, max_buflen=1, recover=False)
        self.refresh()  # Starts the first measurement, which takes 0.6 s.

    def open(self) -> None:
        """Wait for the clock offset, and subscribe."""
        self._synchronise()
        self.subscribe()

    def subscribe(self) -> None:
        """Start receiving. The sender then sees a consumer."""
        self._inlet.open_stream(_TIMEOUT)

    def _synchronise(self) -> None:
        """Wait for the first measurement of the sender's clock."""
        if self._probe:
            self.sender = Sender(self._probe.time_correction(_TIMEOUT), local=False)
        if self.stream.is_local and abs(self.sender.offset) < 0.05:
            self.sender, self._probe = Sender(), None  # One clock: any offset is noise, and measuring costs.

    def refresh(self) -> None:
        """Follow the drift of a remote clock. Call it about once a second."""
        try:
            if self._probe:
                self.sender = Sender(slew(self.sender.offset, self._probe.time_correction(0.0)), local=False)
        except LSL_ERRORS:
            return  # No measurement yet, or a lost stream, which the next pull reports.


class EegInlet(Inlet):
    """An inlet of samples, with their layout."""

    def __init__(self, stream: Stream, settings: EegSettings) -> None:
        super().__init__(stream)
        full = self.stream
        self.layout = full.layout(settings)
        check_rate(self.layout)
        self._decimator = Decimator(self.layout) if self.layout.decimation > 1 else None
        rows = int(PUSH_SECONDS * self.layout.rate) // 4 * self.layout.decimation
        self._values, self._stamps = np.empty((rows, full.channels), self._inlet.np_dtype), np.empty(rows)
        self._error = ctypes.c_int()
        # pylsl's pull_chunk allocates and joins arrays, which costs as much as scoring an epoch. So the C
        # function that it wraps is called directly, on two arrays that are used again and again.
        self._addresses = self._values.ctypes.data, self._stamps.ctypes.data

    def pull(
        self, timeout: float, needed: float = math.inf, batch_seconds: float = _BATCH_SECONDS
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the next samples, in the stream's own type, and their stamps. The next pull overwrites them.

        It returns with the `needed` samples, if they are few, and else with a small batch and all behind it.
        """
        batch = min(max(1, int(batch_seconds * self.layout.rate)) * self.layout.decimation, len(self._stamps))
        needed = self._decimator.needed(needed) if self._decimator else needed
        count = self._fill(0, int(min(needed, batch)), timeout)
        if count and needed > batch:
            count += self._fill(count, len(self._stamps) - count, 0.0)
        values, stamps = self._values[:count], self._stamps[:count]
        if self._decimator and count:
            values, stamps = self._decimator.feed(values, stamps, self.layout.triggers)
        return (values, stamps) if len(stamps) else None

    def _fill(self, row: int, rows: int, timeout: float) -> int:
        (values, stamps), width = self._addresses, self.stream.channels
        count: int = self._inlet.do_pull_chunk(
            self._inlet.obj,
            ctypes.c_void_p(values + row * self._values.strides[0]),
            ctypes.c_void_p(stamps + row * 8),
            ctypes.c_size_t(rows * width),
            ctypes.c_size_t(rows),
            ctypes.c_double(timeout),
            ctypes.byref(self._error),
        )
        if self._error.value not in (0, _TIMED_OUT):
            self.lost = True
        return count // width


class MarkerInlet(Inlet):
    """An inlet of markers, as text or numbers."""

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        full = self.stream
        self._rows = MarkerRows(full.labels, full.channels, full.type, full.rate)

    def has_markers(self) -> bool:
        """Tell cheaply whether markers have come. Only `poll` notices that the stream is lost."""
        return bool(self._inlet.samples_available())

    def poll(self, timeout: float = 0.0) -> list[Marker]:
        """Return the markers that have come, at their raw stamps, waiting `timeout` for the first."""
        markers: list[Marker] = []
        try:
            for count in range(_MARKERS_AT_ONCE):
                sample, stamp = self._inlet.pull_sample(0.0 if count else timeout)
                if sample is None:
                    break
                markers += self._rows.markers(sample, stamp)
        except LostError:
            self.lost = True
        return markers


def _pull_as_doubles(inlet: pylsl.StreamInlet) -> None:
    """Have liblsl convert the values. On Windows, pylsl has only stubs in place of its int64 functions."""
    inlet.do_pull_sample = fmt2pull_sample[pylsl.cf_double64]
    inlet.do_pull_chunk = fmt2pull_chunk[pylsl.cf_double64]
    inlet.value_type, inlet.np_dtype = ctypes.c_double, np.float64
    inlet.sample = (ctypes.c_double * inlet.channel_count)()
