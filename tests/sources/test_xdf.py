import gzip
import re

import numpy as np
import pytest
import pyxdf

from bci_online.core.errors import RefusalError
from bci_online.core.layout import Layout
from bci_online.core.markers import Marker
from bci_online.sources.files import load_recording
from bci_online.storage.recorder import Recorder
from tests.sources.helpers import BOUNDARY, DTYPES, Xdf, chunk, lab_recording, settings, texts, times

UNIX = 1.7e9


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.xdf"


def assert_agrees_with_pyxdf(path, tolerance):
    recording = load_recording(path)
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    (eeg,) = (s for s in streams if s["info"]["name"] == [recording.layout.name])
    np.testing.assert_array_equal(recording.samples, eeg["time_series"].astype(np.float32))
    np.testing.assert_allclose(recording.stamps, eeg["time_stamps"], rtol=0, atol=tolerance)
    (markers,) = (s for s in streams if "Marker" in s["info"]["type"][0])
    assert texts(recording) == [row[0] for row in markers["time_series"]]
    np.testing.assert_allclose(times(recording), markers["time_stamps"], rtol=0, atol=tolerance)


@pytest.mark.parametrize("form", DTYPES)
def test_every_format_with_omitted_stamps_and_a_drifting_clock(path, form):
    xdf, rng = Xdf(), np.random.default_rng(0)
    eeg, markers = xdf.stream("Amp", "EEG", 3, 100, form), xdf.stream("Game", "Markers")
    for second in range(10, 20):
        kept = rng.random(100) < (second % 3) / 2
        stamps = [second + n / 100.1 if kept[n] or (second, n) == (10, 0) else None for n in range(100)]
        xdf.samples(eeg, stamps, rng.integers(-99, 99, (100, 3)))
        xdf.samples(markers, [second + 2.5], [b"go"])
        xdf.offset(eeg, second, 2 + second * 1e-4)
    assert_agrees_with_pyxdf(xdf.save(path), 1e-6)


@pytest.mark.parametrize("name", ["minimal.xdf", "clock_resets.xdf", "unity-p300.xdf"])
def test_real_files_agree_with_pyxdf(data, name):
    assert_agrees_with_pyxdf(data / "formats" / name, 2e-4)


def test_a_file_cut_at_any_byte_gives_every_whole_chunk(path):
    xdf = Xdf()
    eeg, markers = xdf.stream("Amp", "EEG", 1, 100, "int8"), xdf.stream("Game", "Markers")
    for n in range(4):
        xdf.samples(eeg, [n / 100], [[n]])
        xdf.samples(markers, [n / 100], [b"target/12"])
    content, ends = b"".join(xdf.chunks), np.cumsum([len(part) for part in xdf.chunks])
    for size in range(ends[3], len(content) + 1):
        path.write_bytes(content[:size])
        recording = load_recording(path)
        assert recording.samples[:, 0].tolist() == list(range(sum(ends[3::2] <= size)))
        assert texts(recording) == ["target/12"] * sum(ends[4::2] <= size)
        assert "cut short" in recording.warnings[0]


def test_reading_goes_on_at_the_boundary_after_damage(path):
    xdf, _ = lab_recording()
    xdf.chunks[5] = b"\xff" + xdf.chunks[5][1:] + chunk(5, BOUNDARY)
    recording = load_recording(xdf.save(path))
    assert recording.samples[:, 0].tolist() == [*range(50), *range(100, 400)]
    assert "damaged" in recording.warnings[0]


def test_a_compressed_file(path):
    packed = path.with_suffix(".xdf.gz")
    packed.write_bytes(gzip.compress(lab_recording()[0].save(path).read_bytes()))
    np.testing.assert_array_equal(load_recording(packed).samples, load_recording(path).samples)


def test_a_marker_that_is_not_utf8_and_a_declared_marker_rate(path):
    xdf = Xdf()
    xdf.samples(xdf.stream("Amp", "EEG", 1, 100, "float32"), [1, 1.01], [[0], [0]])
    xdf.samples(xdf.stream("Game", "Markers", rate=10_000), [1, 2, 4], [b"a", b"caf\xe9", b"b"])
    assert load_recording(xdf.save(path)).markers == [Marker(1, "a"), Marker(2, "café"), Marker(4, "b")]


@pytest.mark.parametrize(("eeg", "markers"), [(1000, 1000), (1000, 1), (1, 1000)])
def test_stamps_in_milliseconds(path, eeg, markers):
    xdf, onsets = lab_recording(4, lambda t: t * eeg, lambda t: t * markers)
    recording = load_recording(xdf.save(path))
    np.testing.assert_allclose(recording.stamps, 500 + np.arange(400) / 100)
    np.testing.assert_allclose(times(recording), onsets)
    assert "milliseconds" in recording.warnings[0]


@pytest.mark.parametrize(
    "clocks",
    [
        {"eeg_clock": lambda t: t + UNIX},
        {"marker_clock": lambda t: t + UNIX},
        {"marker_clock": lambda t: (t + UNIX) * 1e3},
    ],
)
def test_different_clocks_are_aligned_as_precisely_as_the_warning_says(path, clocks):
    xdf, onsets = lab_recording(20, **clocks)
    recording = load_recording(xdf.save(path))
    stated = (
        int(re.search(r"different clocks.*within about (\d+) ms", " ".join(recording.warnings))[1]) / 1000
    )
    assert np.abs(times(recording) - recording.stamps[0] - (onsets - 500)).max() <= stated < 0.3


def test_different_clocks_in_a_file_written_a_stream_at_a_time(path):
    xdf = Xdf()
    xdf.samples(xdf.stream("Amp", "EEG", 1, 100, "int8"), UNIX + np.arange(501) / 100, [[0]] * 501)
    xdf.samples(xdf.stream("Game", "Markers"), [70, 73], [b"a", b"b"])
    recording = load_recording(xdf.save(path))
    assert (times(recording) - UNIX).tolist() == [1, 4]
    assert "within about 1000 ms" in recording.warnings[0]


def test_streams_are_chosen_by_name_or_source_id_and_never_guessed(path):
    xdf = Xdf()
    for value, source_id in enumerate("ab"):
        xdf.samples(xdf.stream("Amp", "EEG", 1, 100, "float32", source_id), [1], [[value]])
    xdf.samples(xdf.stream("Words", "Markers"), [1], [b"go"])
    xdf.samples(xdf.stream("Codes", "Markers", form="int32"), [1], [[33285]])
    xdf.save(path)
    with pytest.raises(RefusalError, match=r"2 EEG streams: Amp \(source id a\), Amp \(source id b\)"):
        load_recording(path, settings(eeg="Amp"))
    with pytest.raises(RefusalError, match="2 marker streams: Words, Codes"):
        load_recording(path, settings(eeg="b"))
    with pytest.raises(RefusalError, match="no stream 'c'"):
        load_recording(path, settings(eeg="c"))
    recording = load_recording(path, settings(eeg="b", markers="Codes"))
    assert (recording.samples.item(), texts(recording)) == (1, ["33285"])
    assert load_recording(path, settings(eeg="a", markers="none")).markers == []


def test_a_session_comes_back_as_it_was_recorded(path):
    layout = Layout("Amp", 250.0, ("Right AUX", "Cz", "In", "Status"), (1e6, None, 1.0, None), (0,), 2)
    samples = np.random.default_rng(0).integers(0, 3, (500, 4)).astype(np.float32)
    stamps = 1234.5678 + np.arange(500) / 250.01
    markers = [Marker(stamps[9], "2"), Marker(stamps[5], "p300,s,4,0,0", True), Marker(1e6 / 3, "flash")]
    recorder = Recorder(path, layout, 0.052)
    recorder.samples(samples, stamps)
    for marker in markers:
        recorder.marker(marker)
        recorder.score(marker.time, "{}")
    recorder.log(0.0, "{}")
    recorder.close()
    recording = load_recording(path, settings(eeg="its source id", markers="Game"))
    assert (recording.layout, recording.markers, recording.offset, recording.warnings) == (
        layout,
        markers,
        0.052,
        (),
    )
    assert (recording.samples.tobytes(), recording.stamps.tobytes()) == (samples.tobytes(), stamps.tobytes())


def test_a_session_of_a_newer_format_is_refused(path):
    with pytest.raises(RefusalError, match="newer release"):
        load_recording(Xdf("<bci_online><format>3</format></bci_online>").save(path))
