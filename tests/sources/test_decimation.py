"""Amplifiers that are faster than the engine, and streams that say little about themselves."""

import numpy as np
import pylsl
import pytest

from bci_online.core.errors import NotFoundError, RefusalError
from bci_online.core.settings import EegSettings
from bci_online.sources.channels import check_rate
from bci_online.sources.files import load_recording
from bci_online.sources.lsl.discovery import Stream, choose_eeg, choose_markers
from bci_online.sources.lsl.inlets import EegInlet
from bci_online.sources.triggers import Triggers
from tests.helpers import unique, wait_for
from tests.sources.helpers import Xdf, noise, texts, times

LABELS = ["Cz", "Pz", "Trigger"]


def written(path, values, rate):
    xdf = Xdf()
    xdf.samples(
        xdf.stream("Amp", "EEG", 3, rate, "float32", labels=LABELS),
        500 + np.arange(len(values)) / rate,
        values,
    )
    return load_recording(xdf.save(path / "a.xdf"))


@pytest.mark.parametrize(("rate", "new"), [(2500, 1250), (4096, 2048), (5000, 1250), (16_384, 2048)])
def test_the_eeg_keeps_its_size_and_time_and_nothing_aliases_into_it(tmp_path, rate, new):
    time = np.arange(rate // 2) / rate
    slow, fast = 30_000 + 10 * np.sin(2 * np.pi * 40 * time), 100 * np.sin(2 * np.pi * (new - 10) * time + 1)
    found = written(tmp_path, np.c_[slow, fast, 0 * time], rate)
    expected = 30_000 + 10 * np.sin(2 * np.pi * 40 * (found.stamps - 500))
    assert (found.layout.rate, len(found.stamps)) == (new, new // 2 - 4)
    np.testing.assert_allclose(found.samples[4:, 0], expected[4:], atol=0.05)
    assert np.abs(found.samples[4:, 1]).max() < 0.05


def test_a_faster_one_is_refused(tmp_path):
    with pytest.raises(RefusalError, match="100 to 16384 Hz"):
        check_rate(written(tmp_path, noise(100), 20_000).layout)


def test_live_gives_the_samples_and_the_triggers_of_the_file(tmp_path):
    values, rows = np.c_[noise(5000, 2), np.zeros(5000)].astype(np.float32), 1500 + 401 * np.arange(8)
    for n, row in enumerate(rows):
        values[row : row + 1 + 7 * (n > 3), 2] = n + 1
    expected = written(tmp_path, values, 5000)
    info = pylsl.StreamInfo(unique(), "EEG", 3, 5000, "float32", "id")
    info.set_channel_labels(LABELS)
    outlet = pylsl.StreamOutlet(info)
    inlet = EegInlet(Stream.of(pylsl.resolve_byprop("name", info.name(), timeout=60)[0]), EegSettings())
    inlet.subscribe()
    outlet.push_chunk(values, (500 + np.arange(5000) / 5000).tolist())
    chunks = []

    def has_all():
        chunks.extend(filter(None, [inlet.pull(0.1, 1 + len(chunks) % 7)]))
        return sum(len(stamps) for _, stamps in chunks) == len(expected.stamps)

    wait_for(lambda: any(has_all() for _ in range(50)))
    samples, stamps = map(np.concatenate, zip(*chunks, strict=True))
    np.testing.assert_array_equal(samples, expected.samples)
    np.testing.assert_allclose(stamps, expected.stamps, rtol=0, atol=1e-9)
    live = Triggers(inlet.layout).feed(samples)
    assert [marker.text for marker in live] == texts(expected) == list("12345678")
    assert [marker.time for marker in live] == np.floor((times(expected) - 500) * 1250 + 0.501).tolist()


def stream(name, kind, channels, rate=250):
    return Stream.of(pylsl.StreamInfo(name, kind, channels, rate, "float32", "id"))


def test_any_live_stream_can_be_named_as_the_eeg_or_the_markers():
    eeg, markers, odd = streams = [
        stream("obci_eeg1", "EEG", 8),
        stream("obci_eeg2", "EEG", 1),
        stream("odd", "Markers", 8),
    ]
    assert choose_markers(streams, "obci_eeg2", "obci_eeg1") is markers
    assert (choose_eeg(streams, None, "obci_eeg2"), choose_eeg(streams, "odd")) == (eeg, odd)
    with pytest.raises(NotFoundError):
        choose_eeg([odd], None)


def test_the_split_streams_of_a_unicorn():
    streams = [stream("UN-2021.05.36_EEG", "EEG", 8), stream("UN-2021.05.36_ACC", "ACC", 3)]
    assert choose_eeg(streams, None).layout(EegSettings()).eeg_labels[:3] == ("Fz", "C3", "Cz")
