"""A model that has stopped working is noticed, with its likely cause, and the warning clears."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.engine.selector import Selector
from bci_online.pipeline.cautions import labelled_auc
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.scoring import ScoringRun
from bci_online.sources.files import load_recording
from bci_online.sources.simulator import simulate_recording
from bci_online.storage.model_file import load_model
from tests.helpers import recording

V1 = Path(__file__).parents[1] / "formats" / "v1"


def part(start, end, **options):
    """Return one simulated person's recording, with only the markers between two times."""
    whole = recording(0, 260, amplitude=2.0, **options)
    return replace(whole, markers=[marker for marker in whole.markers if start <= marker.time < end])


def fit(recorded, **calibration):
    settings = SessionSettings(calibration=calibration)
    return calibrate(cut_recordings([recorded], settings), settings).model


@pytest.fixture(scope="module")
def fitted():
    return fit(part(0, 60))


def spoiled(recorded, change, start=90, end=np.inf):
    samples, during = recorded.samples.copy(), (start <= recorded.stamps) & (recorded.stamps < end)
    samples[during] = change(samples[during])
    return replace(recorded, samples=samples)


def remarked(recorded, change, start=90, end=np.inf):
    return replace(recorded, markers=[change(m) if start <= m.time < end else m for m in recorded.markers])


def noise(samples):
    return np.random.default_rng(0).normal(0, 30, samples.shape)


def swapped(marker):
    text = marker.text
    return marker._replace(text=text[3:] if text.startswith("non") else text.replace("target", "nontarget"))


def unlabelled(marker):
    return marker._replace(text=marker.text.replace("nontarget", "flash").replace("target", "flash"))


def watched(recorded, model, **settings):
    """Return a finished run, and its results."""
    settings = SessionSettings(**settings)
    run, results = ScoringRun(recorded, model, settings), []
    selector = Selector(settings.selection) if settings.selection else None
    for output in run:
        results += [output] if isinstance(output, Result) else []
        for choice in selector.add(output, model.evidence) if selector else ():
            run.health.add(choice)
    return run, results


def test_a_sound_session_gets_no_warning(fitted):
    assert watched(part(60, 260), fitted, selection={"grid": "6x6"})[0].health.warnings() == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (noise, "cap may be off"),
        (lambda x: x[:, ::-1], "reverse order"),
        (lambda x: x[:, [7, *range(1, 7), 0]], "swapped"),
    ],
)
def test_the_background_needs_no_labels_and_its_warning_clears(fitted, change, cause):
    run, _ = watched(spoiled(remarked(part(60, 180), unlabelled, 0), change, 90, 130), fitted)
    (spell,) = run.health.spells.values()
    assert 90 < spell.start <= 120
    assert cause in spell.warning
    assert not run.health.unwell


@pytest.mark.parametrize("detector", ["robust-lmm", "wavelet-lmm"])
def test_late_markers_are_told_with_an_offset_that_mends_them(detector):
    model = fit(part(0, 60), detector=detector)
    late = remarked(part(60, 150), lambda marker: marker._replace(time=marker.time + 0.3))
    spell = watched(late, model, markers={"offset": 0.02})[0].health.spells["response"]
    assert sum(90 < marker.time <= spell.start for marker in late.markers) <= 200
    assert "earlier" in spell.warning
    offset = float(spell.warning.partition("`offset` to ")[2].partition(",")[0])
    assert offset == pytest.approx(-0.3, abs=0.03)


def test_a_small_delay_that_only_weakens_the_model_is_told_too():
    whole = recording(1, 240, "oddball")
    first, second = ([m for m in whole.markers if (m.time < 120) == side] for side in (True, False))
    late = replace(whole, markers=[marker._replace(time=marker.time + 0.1) for marker in second])
    run, _ = watched(late, fit(replace(whole, markers=first)))
    warning = run.health.spells["response"].warning
    assert ("has become weaker" in warning, run.health.unwell) == (True, False)
    assert float(warning.partition("`offset` to ")[2].partition(",")[0]) == pytest.approx(-0.1, abs=0.03)


def test_a_cued_letter_serves_as_labels(fitted):
    whole = part(0, 260)
    wrong_cue = remarked(
        whole, lambda m: m._replace(text="select/36") if m.text[0] == "s" else unlabelled(m), 0
    )
    assert "response" in watched(wrong_cue, fitted, selection={"grid": "6x6"})[0].health.spells


def test_selections_that_stop_deciding_are_noticed(fitted):
    idle = recording(0, 120, amplitude=2.0, labelled=False, attending=False)
    (warning,) = watched(idle, fitted, selection={"grid": "6x6"})[0].health.warnings()
    assert "stopped deciding" in warning


def test_swapped_labels_are_named_and_not_learned(fitted):
    run, results = watched(remarked(part(60, 260), swapped, 70, 210), fitted, adaptation={"enabled": True})
    assert "may be swapped" in run.health.spells["response"].warning
    assert len({result.model for result in results if 80 < result.time < 210}) == 1
    afterwards = [result for result in results if result.time > 210]
    assert labelled_auc(afterwards) > 0.9
    assert len({result.model for result in afterwards}) > 1


@pytest.mark.parametrize(
    ("name", "faults"), [("robust-lmm", {"background", "response"}), ("wavelet-lmm", {"response"})]
)
def test_a_format_1_model_has_the_checks_that_its_contents_allow(name, faults):
    model, (path,) = load_model(V1 / "models" / f"{name}.safetensors"), V1.glob("data/recordings/*.xdf")
    own = load_recording(path)
    assert watched(own, model)[0].health.warnings() == []
    other = simulate_recording("speller", 120, n_channels=len(own.layout.eeg), rate=own.layout.rate)
    assert set(watched(spoiled(other, noise, 0), model)[0].health.spells) == faults


@pytest.mark.parametrize("person", ["speller/p6", "muse/p1-day3"])
def test_sound_real_runs_of_one_day_raise_no_alarm(data, person):
    runs = [load_recording(data / "corpus" / person / f"run{number}_raw.fif") for number in (1, 2)]
    selection = {"grid": "6x6"} if "speller" in person else None
    for first, second in permutations(runs):
        assert watched(second, fit(first), selection=selection)[0].health.warnings() == []
