"""How detectors and people are read from the command line."""

from pathlib import Path

import pytest

from bci_online.analysis.comparison.request import parse_candidates
from bci_online.core.settings import CalibrationSettings
from bci_online.pipeline.people import name_people, number_sessions
from calibration import DETECTORS


def test_parameters_get_their_types():
    (found,) = parse_candidates(["lda:features=wavelet, cutoff=8.5,rebalance=true"], CalibrationSettings())
    assert (found.name, found.params) == ("lda", {"features": "wavelet", "cutoff": 8.5, "rebalance": True})


def test_the_config_gives_the_default_and_its_parameters():
    configured = CalibrationSettings(detector="lda", params={"cutoff": 8, "power": 0.5})
    assert [c.params for c in parse_candidates([], configured)] == [{"cutoff": 8, "power": 0.5}]
    found = parse_candidates(["lda:cutoff=4", "svm"], configured)
    assert [c.params for c in found] == [{"cutoff": 4, "power": 0.5}, {}]


def test_all_means_each_detector_once():
    labels = [c.label for c in parse_candidates(["lda", "all"], CalibrationSettings())]
    assert labels[0] == "lda"
    assert sorted(labels) == sorted(DETECTORS)


@pytest.mark.parametrize(
    ("paths", "rule", "people"),
    [
        ("a/1.xdf a/2.xdf b/1.xdf b/../a/3.xdf", None, "a a b a"),
        ("x/p1/r.fif y/p1/r.fif", None, "x/p1 y/p1"),
        ("s1/sub-01_eeg.edf s2/sub-01_eeg.edf s2/sub-02_eeg.edf", None, "sub-01 sub-01 sub-02"),
        ("s1/sub-01_eeg.edf s2/sub-01_eeg.edf", "folder", "s1 s2"),
        ("a/1.xdf a/2.xdf", "file", "1.xdf 2.xdf"),
        ("p9/p1-day1/r.fif p9/p1-day2/r.fif p9/p2-day1/r.fif", r"p\d+", "p1 p1 p2"),
        ("ann_1.xdf ann_2.xdf bo_1.xdf", r"([a-z]+)_\d\.xdf", "ann ann bo"),
    ],
)
def test_who_is_who(paths, rule, people):
    assert name_people([Path(path) for path in paths.split()], rule) == people.split()


def test_a_session_is_a_folder_if_there_are_several():
    assert number_sessions([Path("mon/1"), Path("mon/2"), Path("fri/1")]) == [0, 0, 1]
    assert number_sessions([Path("mon/1"), Path("mon/2")]) == [0, 1]
