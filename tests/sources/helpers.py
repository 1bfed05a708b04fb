"""Small recordings, written from the formats' specifications and without the product's writer."""

import struct

import numpy as np

from bci_online.core.settings import SessionSettings

BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
DTYPES = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}


def settings(**sections):
    return SessionSettings.model_validate(sections)


def texts(recording):
    return [marker.text for marker in recording.markers]


def times(recording):
    return np.array([marker.time for marker in recording.markers])


def length(number):
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def chunk(tag, content):
    return length(len(content) + 2) + struct.pack("<H", tag) + content


class Xdf:
    """An XDF file, built a chunk at a time."""

    def __init__(self, header=""):
        self.chunks = [b"XDF:" + chunk(1, f"<info><version>1.0</version>{header}</info>".encode())]
        self.formats = []

    def stream(self, name, kind, count=1, rate=0, form="string", source_id=""):
        fields = {"name": name, "type": kind, "channel_count": count, "nominal_srate": rate}
        fields |= {"channel_format": form, "source_id": source_id}
        xml = "".join(f"<{tag}>{value}</{tag}>" for tag, value in fields.items())
        self.formats.append(form)
        self._add(2, len(self.formats), f"<info>{xml}</info>".encode())
        return len(self.formats)

    def samples(self, stream, stamps, rows):
        """A stamp of None is left out, as LabRecorder does where it can be deduced."""
        content = length(len(rows))
        for stamp, row in zip(stamps, rows, strict=True):
            content += b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)
            form = self.formats[stream - 1]
            content += length(len(row)) + row if form == "string" else np.array(row, DTYPES[form]).tobytes()
        self._add(3, stream, content)

    def offset(self, stream, time, value):
        self._add(4, stream, struct.pack("<dd", time, value))

    def save(self, path):
        for stream in range(1, len(self.formats) + 1):
            self._add(6, stream, b"<info></info>")
        path.write_bytes(b"".join(self.chunks))
        return path

    def _add(self, tag, stream, content):
        self.chunks.append(chunk(tag, struct.pack("<I", stream) + content))


def lab_recording(seconds=4, eeg_clock=lambda t: t, marker_clock=lambda t: t):
    """Two channels at 100 Hz from time 500 and a marker every 0.23 s, written every half second."""
    xdf = Xdf()
    eeg, markers = xdf.stream("Amp", "EEG", 2, 100, "float32"), xdf.stream("Game", "Markers")
    onsets = 500 + np.arange(0.1, seconds - 0.1, 0.23)
    for start in range(0, seconds * 100, 50):
        rows = np.arange(start, start + 50)
        xdf.samples(eeg, eeg_clock(500 + rows / 100), np.c_[rows, -rows])
        due = onsets[(onsets >= 500 + start / 100) & (onsets < 500.5 + start / 100)]
        xdf.samples(markers, marker_clock(due), [b"flash"] * len(due))
    return xdf, onsets


def bci2000(values, states, parameters=()):
    """Return an int16 file at 200 Hz. `states` has columns StimulusCode, StimulusType, PhaseInSequence."""
    lines = [
        "[ State Vector Definition ] ",
        "Running 1 1 0 0",
        "StimulusCode 8 0 0 3",
        "StimulusType 1 0 1 3",
    ]
    lines += [
        "PhaseInSequence 2 0 1 4",
        "[ Parameter Definition ] ",
        "Source int SamplingRate= 200Hz // rate",
    ]
    rest = "\r\n".join([*lines, *parameters, "", ""])
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= {} StatevectorLen= 2 DataFormat= int16\r\n"
    header = first.format(len(first.format(0, values.shape[1])) + len(rest), values.shape[1]) + rest
    bits = 1 + np.asarray(states) @ [1 << 3, 1 << 11, 1 << 12]
    return header.encode() + np.c_[values, bits].astype("<i2").tobytes()
