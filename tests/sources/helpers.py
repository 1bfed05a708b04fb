"""Small recordings, written from the formats' specifications and without the product's writer."""

import struct

import numpy as np
from scipy.signal import lfilter

from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.engine.cutter import EpochCutter
from bci_online.engine.engine import ScoringPlan
from bci_online.pipeline.scoring import make_engine, play, read_events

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

    def stream(self, name, kind, count=1, rate=0, form="string", source_id="", labels=(), tag="label"):
        fields = {"name": name, "type": kind, "channel_count": count, "nominal_srate": rate}
        fields |= {"channel_format": form, "source_id": source_id}
        channels = "".join(f"<channel><{tag}>{label}</{tag}></channel>" for label in labels)
        fields |= {"desc": f"<channels>{channels}</channels>"}
        xml = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        self.formats.append(form)
        self._add(2, len(self.formats), f"<info>{xml}</info>".encode())
        return len(self.formats)

    def samples(self, stream, stamps, rows):
        """A stamp of None is left out, as LabRecorder does where it can be deduced."""
        content = length(len(rows))
        for stamp, row in zip(stamps, rows, strict=True):
            content += b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)
            form = self.formats[stream - 1]
            if form == "string":
                content += b"".join(
                    length(len(cell)) + cell for cell in ([row] if isinstance(row, bytes) else row)
                )
            else:
                content += np.array(row, DTYPES[form]).tobytes()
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


def edf(path, signals, rate, starts=None, annotations=(), unit="uV"):
    """Write EDF+ or, by the ending, BDF+, with records of a second. `starts` are their times, for a +D file.

    `signals` map labels to whole numbers. An annotation is an onset, a duration and bytes.
    """
    kind, width = ("BDF", 3) if path.suffix == ".bdf" else ("EDF", 2)
    values = np.array(list(signals.values())).round().astype("<i4").reshape(len(signals), -1, rate)
    n_records, n, top = values.shape[1], len(signals) + 1, 2 ** (8 * width - 1)
    times = np.arange(n_records) if starts is None else starts
    lists = [b"+%g\x14\x14\0" % start for start in times]
    for onset, duration, text in annotations:
        lists[np.searchsorted(times, onset, "right") - 1] += b"+%.4f\x15%g\x14%s\x14\0" % (
            onset,
            duration,
            text,
        )
    length = max(map(len, lists)) // width + 1

    def fields(size, *texts):
        return "".join(f"{text:<{size}}" for text in texts)

    header = "\xffBIOSEMI" if kind == "BDF" else fields(8, 0)
    header += fields(80, "X X X X", "Startdate 01-JAN-2024 X X X") + fields(
        8, "01.01.24", "10.00.00", 256 * (n + 1)
    )
    header += fields(44, f"{kind}+{'C' if starts is None else 'D'}") + fields(8, n_records, 1) + fields(4, n)
    header += (
        fields(16, *signals, f"{kind} Annotations") + fields(80, *[""] * n) + fields(8, *[unit] * (n - 1), "")
    )
    header += fields(8, *([-top] * n + [top - 1] * n) * 2) + fields(80, *[""] * n)
    header += fields(8, *[rate] * (n - 1), length) + fields(32, *[""] * n)
    records = (
        np.ascontiguousarray(values[:, r]).view("u1").reshape(-1, 4)[:, :width].tobytes()
        + lists[r].ljust(length * width, b"\0")
        for r in range(n_records)
    )
    path.write_bytes(header.encode("latin-1") + b"".join(records))
    return path


def brainvision(path, values, rate, markers, named=None, encoding="utf-8"):
    """Write three files. `markers` are a type, a text, a row and a length; `named` is the header's stem."""
    named = named or path.stem
    channels = "".join(f"Ch{n + 1}=E{n + 1},,1,\u00b5V\n" for n in range(values.shape[1]))
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile={named}.eeg\n"
        f"MarkerFile={named}.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={values.shape[1]}\nSamplingInterval={1e6 / rate}\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}",
        encoding,
    )
    lines = (
        f"Mk{n}={kind},{text},{row + 1},{size},0\n" for n, (kind, text, row, size) in enumerate(markers, 1)
    )
    path.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n" + "".join(lines), encoding
    )
    values.astype("<f4").tofile(path.with_suffix(".eeg"))
    return path


def noise(n_samples, n_channels=3, seed=0):
    """Microvolts with a falling spectrum, as EEG has."""
    white = np.random.default_rng(seed).normal(0, 4, (n_samples, n_channels))
    return lfilter([1], [1, -0.9], white, axis=0)


def cut(recording, **sections):
    """Return the engine's results on all EEG channels, with the status ``ok`` where an epoch was cut."""
    chosen, layout = settings(**sections), recording.layout
    plan = ScoringPlan(EpochCutter(layout, layout.eeg_labels, chosen.calibration, layout.rate))
    outputs = play(
        recording, make_engine(recording, plan, chosen, keep_epochs=True), read_events(recording, chosen)
    )
    results = (output for output in outputs if isinstance(output, Result))
    return [result._replace(status="ok") if result.has_epoch else result for result in results]


def statuses(recording, **sections):
    return [result.status for result in cut(recording, **sections)]
