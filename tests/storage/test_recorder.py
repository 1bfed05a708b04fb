import numpy as np
import pyxdf

from bci_online.core.events.rules import Rules
from bci_online.core.markers import Marker
from bci_online.sources.files import load_recording
from bci_online.storage.recorder import Recorder
from tests.helpers import recording


def test_pyxdf_and_our_reader_get_back_what_was_written(tmp_path):
    recorded, path = recording(seconds=12), tmp_path / "new" / "session.xdf"
    markers = [
        Marker(1.0, "caf\u00e9 <&>"),
        Marker(2.0, "p300,s,4,1,0", zero_based=True),
        Marker(1.5, "x" * 300, fields={"a": "1", "b": "[2, 3]"}, source="REST"),
    ]
    recorder = Recorder(path, recorded.layout, 0.052)
    recorder.samples(recorded.samples[:1000], recorded.stamps[:1000])
    recorder.flush()
    recorder.note_rules(rules := Rules({"a=1": "target"}, code="b"))
    for marker in markers:
        recorder.marker(marker)
        recorder.score(marker.time, "{}")
    recorder.samples(recorded.samples[1000:], recorded.stamps[1000:])
    recorder.close()

    streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]}
    np.testing.assert_array_equal(streams["EEG"]["time_series"], recorded.samples)
    np.testing.assert_allclose(streams["EEG"]["time_stamps"], recorded.stamps, atol=1e-9)
    assert streams["EEG"]["footer"]["info"]["sample_count"] == [str(len(recorded.stamps))]
    assert streams["Markers"]["time_series"] == [[markers[0].text], [markers[2].text]]
    ours = load_recording(path)
    assert (ours.markers, ours.offset, ours.layout.labels) == (markers, 0.052, recorded.layout.labels)
    assert ours.rules == rules


def test_a_failed_write_is_reported_and_made_good(tmp_path):
    recorded, blocker = recording(seconds=12), tmp_path / "folder"
    blocker.touch()
    recorder = Recorder(blocker / "session.xdf", recorded.layout, 0.0)
    recorder.samples(recorded.samples, recorded.stamps)
    recorder.flush()
    assert "Cannot write session.xdf" in recorder.error
    blocker.unlink()
    recorder.close()
    assert recorder.error is None
    np.testing.assert_array_equal(load_recording(recorder.path).samples, recorded.samples)
