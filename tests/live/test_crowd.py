"""Many sessions in one process take their samples in larger batches, and do their regular work in turn."""

import time

import numpy as np
import pytest

from bci_online.core.beat import Beat
from bci_online.live.scoring.crowd import Pace
from tests.helpers import recording, results, unique


def test_a_crowd_changes_no_score(open_session, connect):
    for _ in range(11):
        open_session(eeg=unique(), markers="none", model=None)
    assert Pace.of(12, "linux").batch_seconds > Pace.of(1, "linux").batch_seconds
    sender, session = connect()
    sender.send()
    expected = [result.score for result in results(recording())]
    assert [result["score"] for result in session.scores(len(expected))] == pytest.approx(expected, abs=1e-3)


def test_beats_that_start_together_stay_apart(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 100.0)
    moments = np.sort([Beat(2.0).seconds_left() for _ in range(32)])
    assert 0 < moments[0] < moments[-1] <= 2
    assert np.diff(moments).min() > 2 / 32 / 3
