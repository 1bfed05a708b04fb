import logging

import numpy as np
import pytest

from bci_online.core.errors import ConflictError
from bci_online.core.settings import SessionSettings
from bci_online.sources.files import load_recording
from bci_online.storage import recorder as recorder_module
from bci_online.storage.folder import DataFolder
from tests.helpers import recording, wait_for
from tests.storage.full_disk import FullDisk

RECORDED = recording(seconds=12)


@pytest.fixture
def folder(tmp_path):
    yield (folder := DataFolder(tmp_path))
    folder.close()


def connection(folder, rows):
    """Record some samples as one connection of a headset does, and close the file."""
    recorder = folder.recordings.start("lab", RECORDED.layout, SessionSettings())
    for start in range(rows.start, rows.stop, 100):
        recorder.samples(RECORDED.samples[start : start + 100], RECORDED.stamps[start : start + 100])
        recorder.flush()
    recorder.close()
    return recorder


def test_what_a_full_disk_refused_is_written_later_though_its_file_was_closed(folder, monkeypatch):
    with FullDisk(monkeypatch):
        recorders = [connection(folder, range(start, start + 1000)) for start in (0, 1000)]
        assert "No space left" in folder.warnings("lab")[0]
    wait_for(lambda: all(recorder.finished for recorder in recorders))
    kept = [load_recording(recorder.path) for recorder in recorders]
    np.testing.assert_array_equal(np.concatenate([each.samples for each in kept]), RECORDED.samples[:2000])
    assert (folder.warnings("lab"), kept[0].warnings) == ([], ())


def test_connections_share_the_memory_and_the_loss_is_told_exactly(folder, monkeypatch):
    monkeypatch.setattr(recorder_module, "_QUEUE_BYTES", RECORDED.samples[:1200].nbytes)
    with FullDisk(monkeypatch):
        first, second = (connection(folder, range(start, start + 1000)) for start in (0, 1000))
    wait_for(lambda: first.finished and second.finished)
    lost = 2000 - sum(len(load_recording(each.path).stamps) for each in (first, second))
    assert (first.dropped, 500 < lost < 1000) == (0, True)
    (warning,) = folder.warnings("lab")
    assert f"lacks {lost} samples" in warning
    assert second.path.name in warning
    folder.forget_session("lab")
    assert folder.warnings("lab") == []


def test_a_stop_with_a_full_disk_logs_what_is_lost(tmp_path, monkeypatch, caplog):
    folder = DataFolder(tmp_path)
    recorder = folder.recordings.start("lab", RECORDED.layout, SessionSettings())
    recorder.samples(RECORDED.samples[:700], RECORDED.stamps[:700])
    recorder.flush()
    with FullDisk(monkeypatch), caplog.at_level(logging.WARNING):
        recorder.samples(RECORDED.samples[700:1000], RECORDED.stamps[700:1000])
        recorder.close()
        with pytest.raises(ConflictError, match="still being written"):
            folder.recordings.delete(recorder.path.name)
        folder.close()
    assert "lacks its last 300 samples" in caplog.text
    assert len(load_recording(recorder.path).stamps) == 700
