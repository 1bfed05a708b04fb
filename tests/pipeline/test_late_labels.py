"""Labels that come after their stimulus, on recordings."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bci_online
from bci_online.core.labels import KINDS, Label
from bci_online.core.markers import Marker, Stimulus, parse_marker
from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.scoring import ScoringRun
from bci_online.pipeline.verdicts import KEPT, Verdicts
from calibration.decision import HeldOut
from tests.helpers import model, recording, results


def told_later(recorded, delay=1.0, wrong_at_first=False):
    """Return the recording with unlabelled flashes, each followed by its truth."""
    markers = []
    for marker in recorded.markers:
        if (label := parse_marker(marker.text).label) is None:
            markers.append(marker)
            continue
        markers.append(Marker(marker.time, marker.text.replace(KINDS[label], "flash")))
        for after, value in [(delay / 2, 1 - label)] * wrong_at_first + [(delay, label)]:
            age = after + 0.0013  # Not at the time of another flash.
            markers.append(Marker(marker.time + age, f"label/{KINDS[value]}/{age}"))
    return replace(recorded, markers=sorted(markers, key=lambda marker: marker.time))


def false_alarms(found, truth):
    return np.mean(
        [a.detected for a, b in zip(found, truth, strict=True) if a.score and not b.stimulus.label]
    )


@given(st.floats(0, 1e7), st.floats(0, 1e4), st.integers(0, 1))
def test_a_label_survives_its_marker(time, age, value):
    again = Label.parse(time, Label(time, value, time - age).text)
    assert (again.value, again.onset) == (value, pytest.approx(time - age, abs=1e-6))


@pytest.mark.parametrize("text", ["label", "label/", "label/error", "label/target/-1", "label/target/t17"])
def test_other_markers_are_no_labels(text):
    assert Label.parse(0.0, text) is None


@pytest.mark.parametrize("options", [{}, {"wrong_at_first": True}, {"delay": 7.0}])
def test_a_calibration_is_the_same_as_with_early_labels(options):
    late, early = (
        cut_recordings([r], SessionSettings()) for r in (told_later(recording(), **options), recording())
    )
    assert (late.stimuli, late.warnings) == (early.stimuli, early.warnings)
    assert np.array_equal(late.X, early.X)


def test_a_bare_label_is_about_the_latest_stimulus_and_a_stray_one_is_warned_of():
    recorded = recording(1, 30, "oddball")
    pairs = [(Marker(m.time, "flash"), Marker(m.time + 0.1, f"Label/{m.text}")) for m in recorded.markers]
    late = replace(recorded, markers=[marker for pair in pairs for marker in pair])
    loaded = bci_online.Model(model())
    found, expected = loaded.score(late), loaded.score(recorded)
    assert (found.labels.tolist(), found.auc) == (expected.labels.tolist(), expected.auc)
    stray = replace(late, markers=[*late.markers, Marker(late.markers[-1].time + 0.2, "label/target/0.1")])
    with pytest.warns(bci_online.BciWarning) as warned:
        assert loaded.score(stray).auc == expected.auc
    assert any("1 labels were not used" in str(each.message) for each in warned)
    with pytest.warns(bci_online.BciWarning, match="label/target/t17"):
        loaded.score(replace(late, markers=[*late.markers, Marker(29.5, "label/target/t17")]))


def test_late_labels_bring_a_wrong_threshold_back_and_early_ones_only_test_it():
    held = model().held_out
    low = HeldOut(held.nontargets - held.spread, held.targets)
    drifted, recorded = replace(model(), reference=model().reference | low.arrays()), recording(1, 120)
    early, late = (results(each, drifted, false_alarms=0.1) for each in (recorded, told_later(recorded)))
    assert false_alarms(early, early) > 0.25
    assert false_alarms(late[100:], early[100:]) == pytest.approx(0.1, abs=0.02)
    assert {result.stimulus.label for result in late} == {None}


def test_health_and_adaptation_learn_from_them():
    settings, runs = SessionSettings(adaptation={"enabled": True}, false_alarms=0.1), []
    for recorded in (recording(1, 60), told_later(recording(1, 60), 0.5, wrong_at_first=True)):
        runs.append(run := ScoringRun(recorded, model(), settings))
        list(run)
    early, late = (run.health._monitor.health().recent_auc for run in runs)
    assert late == pytest.approx(early, abs=0.02)
    early, late = (run.model.statistics["counts"][0] - model().statistics["counts"][0] for run in runs)
    assert late == pytest.approx(early, rel=0.15)
    assert len(runs[1].model.held_out.targets) > len(model().held_out.targets) + 30


def judged(*labels, scores=(9.0, -9.0)):
    verdicts = Verdicts(0.1)
    for n, score in enumerate(scores):
        result = Result(n, float(n), "flash", "ok", score, None, None, None, None, None, Stimulus("flash"))
        verdicts.keep(verdicts.decide(result, model()))
    for onset, value in labels:
        verdicts.note(Label(len(scores), value, onset))
        verdicts.due()
    return verdicts


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 1)), max_size=8))
def test_a_correction_leaves_no_trace_of_the_label_before(labels):
    found, expected = judged(*labels).standing(), judged(*dict(labels).items()).standing()
    assert (found.counts, found.score) == (expected.counts, pytest.approx(expected.score))


def test_only_so_many_results_are_kept():
    verdicts = judged(scores=[0.0] * (KEPT + 1))
    assert [verdicts.reaches(onset) for onset in (0.0, 1.0)] == [False, True]
