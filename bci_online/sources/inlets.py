"""LSL inlets that give raw stamps, and never recover by themselves: a stream that returns may differ."""

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bci_online import limits
from bci_online.engine.core import PUSH_SECONDS
from bci_online.engine.markers import ZERO_BASED_STREAM_TYPE
from bci_online.settings import EegSettings
from bci_online.sources.channels import check_rate, make_layout
from bci_online.sources.discovery import Stream
from bci_online.sources.live_clock import slew
from bci_online.sources.text import marker_text

LSL_ERRORS = (LostError, LslTimeoutError)
_TIMEOUT = 5.0
_BUFFER_SECONDS = 360
_MARKERS_AT_ONCE = 500


class Inlet:
    """A connection to one stream. It receives nothing before `open`.

    Attributes
    ----------
    offset
        What to add to the sender's LSL clock to get ours.
    local
        Whether the sender shares our clocks.
    lost
        Set once the stream has gone for good.
    """

    def __init__(self, stream: Stream) -> None:
        seconds = _BUFFER_SECONDS if stream.rate <= limits.MAX_RATE else 10
        self._inlet = pylsl.StreamInlet(stream.info, max_buflen=seconds, recover=False, as_numpy=True)
        self.stream = Stream.of(self._inlet.info(_TIMEOUT))
        self.offset, self.local, self.lost = 0.0, False, False
        self._probe: pylsl.StreamInlet | None = pylsl.StreamInlet(stream.info, max_buflen=1, recover=False)
        self.refresh()  # Starts the first measurement, which takes 0.6 s.

    def open(self) -> None:
        """Wait for the clock offset, and subscribe."""
        self.synchronise()
        self.subscribe()

    def subscribe(self) -> None:
        """Start receiving. The sender then sees a consumer."""
        self._inlet.open_stream(_TIMEOUT)

    def synchronise(self) -> None:
        """Wait for the first measurement of the sender's clock."""
        if self._probe:
            self.offset = self._probe.time_correction(_TIMEOUT)
        self.local = self.stream.is_local and abs(self.offset) < 0.05
        if self.local:  # One clock: any measured offset is noise, and measuring costs.
            self.offset, self._probe = 0.0, None

    def refresh(self) -> None:
        """Follow the drift of a remote clock. Call it about once a second."""
        try:
            if self._probe:
                self.offset = slew(self.offset, self._probe.time_correction(0.0))
        except LSL_ERRORS:
            return  # No measurement yet, or a lost stream, which the next pull reports.


class EegInlet(Inlet):
    """An inlet of samples, with their layout."""

    def __init__(self, stream: Stream, settings: EegSettings) -> None:
        super().__init__(stream)
        full = self.stream
        self.layout = make_layout(
            full.name, full.rate, full.channels, full.labels, full.types, full.units, settings
        )
        check_rate(self.layout)
        self._most = int(PUSH_SECONDS * self.layout.rate) // 4

    def pull(self, timeout: float) -> tuple[np.ndarray, np.ndarray] | None:
        """Wait for a sample. Return it with those behind it, in the stream's own type, and their stamps."""
        try:
            samples, stamps = self._inlet.pull_chunk(timeout, self._most, min_samples=1)
        except LostError:
            self.lost = True
            return None
        return (samples, stamps) if len(stamps) else None


class MarkerInlet(Inlet):
    """An inlet of markers, as text or numbers."""

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self.zero_based = stream.type == ZERO_BASED_STREAM_TYPE

    def poll(self, timeout: float = 0.0) -> list[tuple[float, str]]:
        """Return the stamps and texts that have come, waiting `timeout` for the first."""
        markers: list[tuple[float, str]] = []
        try:
            while len(markers) < _MARKERS_AT_ONCE:
                sample, stamp = self._inlet.pull_sample(0.0 if markers else timeout)
                if sample is None:
                    break
                markers.append((stamp, marker_text(sample[0])[: limits.MAX_MARKER_LENGTH]))
        except LostError:
            self.lost = True
        return markers
