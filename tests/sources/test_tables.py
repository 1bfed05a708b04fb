import re

import numpy as np
import pytest

from bci_online.core.errors import RefusalError
from bci_online.sources.files import load_recording
from tests.sources.helpers import settings, texts, times

VALUES = np.random.default_rng(0).normal([0, 1500], 20, (60, 2)).round(2)
CODES = {0: "1", 20: "2"}
CLEAN = "time,Fz,Cz,Marker\n" + "".join(
    f"{10 + n / 250:.3f},{a:.2f},{b:.2f},{CODES.get(n, 0)}\n" for n, (a, b) in enumerate(VALUES)
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def load(content, **eeg):
        path = tmp_path / "a.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_recording(path, settings(eeg=eeg))

    return load


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-le"),
    "decimal commas": GERMAN,
    "grouped digits": re.sub(r";1(\d{3}),", r";1.\1,", GERMAN),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "title": "sep=,\nMy recording,,,\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\r\n,,,\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", "  "),
    "upper case": CLEAN.upper(),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "blank for idle": CLEAN.replace(",0\n", ",\n"),
    "units row": CLEAN.replace("Marker\n", "Marker\ns,uV,uV,-\n"),
    "units in names": CLEAN.replace("time,Fz,Cz", "Time (s),Fz (\u00b5V),Cz [uV]"),
    "pandas index": "".join(f"{n - 1 if n else ''},{line}" for n, line in enumerate(CLEAN.splitlines(True))),
}


@pytest.mark.parametrize("name", SAVED)
def test_however_it_was_saved_the_recording_is_the_same(load, name):
    recording = load(SAVED[name])
    layout = recording.layout
    assert ([label.title() for label in layout.eeg_labels], layout.rate) == (["Fz", "Cz"], 250)
    np.testing.assert_array_equal(recording.samples[:, layout.eeg], VALUES.astype(np.float32))
    assert (texts(recording), times(recording).tolist(), recording.warnings) == (["1", "2"], [10, 10.08], ())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("10.008", "#DIV/0!"), "line 4: '#DIV/0!' in column 1"),
        (re.sub("10.008,.*", "10.008,1", CLEAN), "line 4: it has 2 cells"),
        (CLEAN.replace("10.008", "10.008,5"), "line 4: it has 5 cells"),
        (GERMAN.replace("10,008", "10.008"), "line 4: '10.008'"),
        (CLEAN.replace("time", "Pz"), "Give `rate`"),
        ("time,Cz\n1,5\n2,6\n3,7\n", "Give `rate`"),
        ("Dear Sir,\nhello\n", "no table of numbers"),
    ],
    ids=["error cell", "short row", "long row", "ambiguous", "no times", "row numbers", "prose"],
)
def test_refusals_name_the_cause(load, content, message):
    with pytest.raises(RefusalError, match=message):
        load(content)


def test_a_last_line_cut_short_is_left_out(load):
    recording = load(CLEAN[:-14])
    assert len(recording.samples) == 59
    assert "Line 61" in recording.warnings[0]


def test_markers_in_words_with_a_given_rate_and_column(load):
    cues = ["", "target", "target", "", "a b", ""]
    content = "Cz,cue\n" + "".join(f"{value},{cue}\n" for value, cue in zip(VALUES[:, 0], cues, strict=False))
    assert "cue holds text" in load(content, rate=100).warnings[0]
    recording = load(content, rate=100, trigger="cue")
    assert (texts(recording), times(recording).tolist()) == (["target", "a b"], [0.01, 0.04])


@pytest.mark.parametrize("stamp", [lambda n: 1.7e12 + 4 * n, lambda n: f"2024-05-01 12:00:00.{4 * n:03}"])
def test_times_in_milliseconds_or_as_dates(load, stamp):
    recording = load("Timestamp,Cz\n" + "".join(f"{stamp(n)},{n % 7}\n" for n in range(60)))
    assert recording.layout.rate == 250
    np.testing.assert_allclose(np.diff(recording.stamps), 0.004, atol=1e-6)


@pytest.mark.parametrize(("width", "eeg"), [(24, range(1, 9)), (15, range(1, 5)), (19, range(8))])
def test_brainflow(load, width, eeg):
    rows = np.random.default_rng(0).normal(size=(60, width)).round(3)
    rows[:, -2], rows[:, -1] = 1.7e9 + np.arange(60) / 200, np.arange(60) == 30
    recording = load("".join("\t".join(f"{value:f}" for value in row) + "\n" for row in rows))
    np.testing.assert_array_equal(recording.samples[:, recording.layout.eeg], rows[:, eeg].astype(np.float32))
    assert (recording.layout.rate, recording.layout.eeg[0], texts(recording)) == (200, 0, ["1"])


def test_the_old_openbci_gui_without_a_header(load):
    rows = "".join(f"{n}, {n}.5, -{n}.5, 0.1, 12:00:00.{n:03}, {1557936053329 + 4 * n}\n" for n in range(20))
    recording = load("%Number of channels = 2\n%Sample Rate = 250.0 Hz\n" + rows)
    assert (recording.layout.rate, recording.samples[3, recording.layout.eeg].tolist()) == (250, [3.5, -3.5])


def with_columns(**columns):
    """Return 400 rows at 250 Hz. Each further column has the given values at the given rows, and else 0."""
    eeg = np.random.default_rng(0).normal(0, 20, (400, 2)).round(2)
    rows = (
        ",".join(map(str, [*eeg[n], *(cells.get(n, 0) for cells in columns.values())])) for n in range(400)
    )
    return "\n".join(["# Sample rate: 250", ",".join(["Fz", "Cz", *columns]), *rows])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Marker0": {50: 1, 250: 1}, "Marker1": {150: 2}}, ["1", "2", "1"]),
        ({"Marker0": {50: 1, 250: 1}, "Marker1": {150: 1}}, ["1", "Marker1", "1"]),
        ({"Marker0": {50: 1, 150: 2, 250: 1}, "Marker1": {50: 7, 150: 8, 250: 9}}, ["1", "2", "1"]),
        ({"Marker": {50: 1, 150: 2, 250: 1}, "Target": {10: 17}}, ["1", "2", "1"]),
        ({"Target": {150: 1}, "NonTarget": {50: 1, 250: 1}}, ["NonTarget", "Target", "NonTarget"]),
    ],
)
def test_markers_in_several_columns(load, columns, expected):
    found = load(with_columns(**columns))
    assert (texts(found), found.layout.eeg_labels) == (expected, ("Fz", "Cz"))
    np.testing.assert_allclose(times(found), [0.2, 0.6, 1.0])


@pytest.mark.parametrize("period", [10**6, 128])
def test_samples_that_a_counter_skips_were_lost(load, period):
    numbers = np.r_[0:200, 230:430]
    found = load(with_columns(Sample=dict(enumerate(numbers % period))))
    np.testing.assert_allclose(found.stamps, numbers / 250)
