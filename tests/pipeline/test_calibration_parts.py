from dataclasses import replace

import numpy as np
import pytest

from bci_online.core.errors import RefusalError
from bci_online.core.settings import SessionSettings
from bci_online.pipeline import calibration_parts
from bci_online.pipeline.calibration_parts import Allowance, count_part, cut_parts
from bci_online.pipeline.epochs import cut_recordings
from bci_online.storage.recorder import Recorder
from tests.helpers import recording

SETTINGS = SessionSettings()
LONG = recording(seconds=200)


def written(recorded, path):
    """Write a recording in chunks of a second, as a session would in smaller ones."""
    recorder = Recorder(path, recorded.layout, 0.0)
    for marker in recorded.markers:
        recorder.marker(marker)
    for start in range(0, len(recorded.stamps), 256):
        recorder.samples(recorded.samples[start : start + 256], recorded.stamps[start : start + 256])
        recorder.flush()
    recorder.close()
    return path


@pytest.fixture
def samples_read(monkeypatch):
    counts, read = [], calibration_parts.read_session
    monkeypatch.setattr(
        calibration_parts, "read_session", lambda *a: counts.append(len((part := read(*a)).stamps)) or part
    )
    return counts


@pytest.mark.parametrize("allowance", [{"trials": 250}, {"epoch_bytes": 0}, {"eeg_bytes": 0}])
def test_an_estimate_reads_only_the_latest_trials(tmp_path, samples_read, allowance):
    paths = [written(recording(1), tmp_path / "1.xdf"), written(LONG, tmp_path / "2.xdf")]
    allowance, whole = Allowance(**allowance), cut_recordings([LONG], SETTINGS)
    latest = cut_parts(paths, SETTINGS, allowance)
    assert (allowance.exceeded, len(latest.y) in (200, 250)) == (True, True)
    assert sum(samples_read) < len(LONG.stamps) / 2
    np.testing.assert_allclose(latest.X, whole.X[-len(latest.y) :], atol=1e-3)


def test_the_time_between_tasks_is_not_read(tmp_path, samples_read):
    sparse = replace(LONG, markers=[marker for marker in LONG.markers if not 20 < marker.time < 180])
    epochs = cut_parts([written(sparse, tmp_path / "1.xdf")], SETTINGS)
    assert max(samples_read) < len(LONG.stamps) / 2
    np.testing.assert_allclose(epochs.X, cut_recordings([sparse], SETTINGS).X, atol=1e-3)


def test_the_counts_are_those_of_the_fit_whatever_the_parts_hold(tmp_path):
    one_class = replace(recording(1), markers=[m for m in recording(1).markers if "non" in m.text][:3])
    cut_short = replace(recording(2), samples=recording(2).samples[:900], stamps=recording(2).stamps[:900])
    renamed = replace(recording(), layout=replace(recording().layout, labels=tuple("abcdefgh")))
    parts = [one_class, cut_short, replace(recording(3), markers=[]), renamed]
    paths = [written(part, tmp_path / f"{number}.xdf") for number, part in enumerate(parts)]
    tallies, epochs = [count_part(path, SETTINGS, np.inf) for path in paths], cut_parts(paths, SETTINGS)
    assert (tallies[0].nontargets, tallies[1].refused > 0, epochs.channels) == (3, True, tuple("abcdefgh"))
    counted = [sum(tally.nontargets for tally in tallies), sum(tally.targets for tally in tallies)]
    assert counted == np.bincount(epochs.y).tolist()

    paths[0].write_bytes(b"\0" * 1000)
    assert any("0.xdf is damaged" in warning for warning in cut_parts(paths, SETTINGS).warnings)
    with pytest.raises(RefusalError, match="damaged"):
        count_part(paths[0], SETTINGS, np.inf)


def test_an_epoch_under_way_at_the_fit_gives_no_warning(tmp_path):
    whole = recording()
    markers = [marker for marker in whole.markers if marker.time < 25]
    part = replace(whole, samples=whole.samples[: 25 * 256], stamps=whole.stamps[: 25 * 256], markers=markers)
    epochs, offline = (
        cut_parts([written(part, tmp_path / "1.xdf")], SETTINGS),
        cut_recordings([part], SETTINGS),
    )
    assert (epochs.warnings, "no_data" in offline.warnings[0], len(epochs.y)) == ((), True, len(offline.y))
