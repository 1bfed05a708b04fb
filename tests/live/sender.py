"""A headset and a stimulus program, in plain pylsl, that send a recording as fast as they are told."""

import numpy as np
import pylsl

from tests.helpers import unique


class Sender:
    """`eeg_clock` and `marker_clock` turn LSL times into the stamps that are sent."""

    def __init__(
        self,
        recorded,
        name=None,
        *,
        eeg_clock=None,
        marker_clock=None,
        marker_rate=0,
        marker_format="string",
        values="float32",
        unit="microvolts",
        labelled=True,
        kind="EEG",
        source_id=None,
    ):
        self.recorded, self.name = recorded, name or unique("eeg")
        self.markers_name = f"{self.name}-markers"
        self.eeg_clock, self.marker_clock = (clock or (lambda t: t) for clock in (eeg_clock, marker_clock))
        labels = list(recorded.layout.labels)
        info = pylsl.StreamInfo(
            self.name, kind, len(labels), recorded.layout.rate, values, source_id or self.name
        )
        if labelled:
            info.set_channel_labels(labels)
            info.set_channel_units(unit)
        self.eeg = pylsl.StreamOutlet(info)
        self.markers = pylsl.StreamOutlet(
            pylsl.StreamInfo(self.markers_name, "Markers", 1, marker_rate, marker_format, self.markers_name)
        )
        self.start, self.sent = None, 0.0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def time(self, seconds):
        """Return the LSL time of a moment in the recording, which starts when this is first asked."""
        self.start = self.start or pylsl.local_clock()
        return self.start + seconds

    def mark(self, value, seconds):
        self.markers.push_sample([value], self.marker_clock(self.time(seconds)))

    def send(self, until=np.inf, markers=True):
        """Send the samples, and the markers, up to a moment in the recording."""
        stamps = self.recorded.stamps
        for second in np.arange(self.sent, min(until, stamps.max() + 1), 0.25):
            end = min(second + 0.25, until)
            for marker in self.recorded.markers if markers else ():
                if second <= marker.time < end:
                    self.mark(marker.text, marker.time)
            if (chosen := (stamps >= second) & (stamps < end)).any():
                self.eeg.push_chunk(
                    self.recorded.samples[chosen], self.eeg_clock(self.time(stamps[chosen])).tolist()
                )
        self.sent = until

    def close(self):
        self.eeg = self.markers = None
