from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from bci_online.core import limits
from bci_online.core.markers import Cue, Marker, parse_marker
from bci_online.core.results import Boundary, Result
from bci_online.core.settings import SessionSettings
from bci_online.engine.engine import Engine, ScoringPlan
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from tests.helpers import model, recording, results


def engine_for(recorded, fitted=None):
    return Engine(recorded.layout, ScoringPlan.of(fitted or model(), recorded.layout))


def add(engine, marker):
    engine.add(Cue(marker, parse_marker(marker.text)))


def push(engine, recorded, start, end):
    outputs = []
    for first in range(start, end, 256):
        last = min(first + 256, end)
        engine.push(recorded.samples[first:last], recorded.stamps[first:last])
        outputs += engine.results()
    return outputs


def scipy_epochs(recorded, band=(0.5, 16), window=(0, 0.8)):
    rate, signal = recorded.layout.rate, recorded.samples.astype(float)
    signal = sosfilt(butter(2, band, "band", fs=rate, output="sos"), signal - signal[0], axis=0)
    starts = [round(m.time * rate) + round(window[0] * rate) for m in recorded.markers if m.text != "select"]
    return np.stack(
        [signal[start : start + int((window[1] - window[0]) * rate + 1e-6)].T for start in starts]
    )


@pytest.mark.parametrize(("channels", "rate"), [(1, 100), (8, 256), (3, 2048), (256, 128)])
@pytest.mark.parametrize("cut", [{}, {"band": (1, 20), "window": (-0.2, 0.6)}])
def test_epochs_are_those_of_scipy(channels, rate, cut):
    recorded = recording(1, 8, "oddball", n_channels=channels, rate=rate)
    epochs = cut_recordings([recorded], SessionSettings(calibration=cut))
    np.testing.assert_allclose(epochs.X, scipy_epochs(recorded, **cut), atol=1e-3)


@pytest.mark.parametrize("detector", ["robust-lmm", "wavelet-lmm", "mixed-effects"])
def test_scores_are_those_of_the_numpy_detector(detector):
    chosen = SessionSettings(calibration={"detector": detector})
    fit = calibrate(cut_recordings([recording()], chosen), chosen)
    later = recording(seconds=50)
    scored = results(later, fit.model)
    expected = fit.detector.decision_function(scipy_epochs(later))
    np.testing.assert_allclose([r.score for r in scored], expected, atol=2e-3, rtol=1e-3)
    logit = fit.model.info.slope * expected + fit.model.info.intercept
    np.testing.assert_allclose([r.probability for r in scored], 1 / (1 + np.exp(-logit)), atol=1e-3)
    assert [r.seq for r in scored] == list(range(1, len(expected) + 1))


@settings(max_examples=15)
@given(st.lists(st.integers(1, 512), min_size=1, max_size=30), st.floats(0, 0.01), st.booleans())
def test_any_chunking_gives_the_same_results(sizes, jitter, self_scaling):
    clean = recording(seconds=12)
    kept = np.delete(np.arange(len(clean.stamps)), np.s_[1500:1530])
    stamps = clean.stamps + np.random.default_rng(0).normal(0, jitter, len(clean.stamps))
    recorded = replace(clean, samples=clean.samples[kept], stamps=stamps[kept] - stamps[0])
    fitted = replace(model(), info=model().info.model_copy(update={"self_scaling": self_scaling}))
    engine, outputs = engine_for(recorded, fitted), []
    for marker in recorded.markers:
        add(engine, marker)
    edges = np.minimum(np.cumsum([0, *np.resize(sizes, len(kept))]), len(kept))
    for start, end in pairwise(np.unique(edges)):
        engine.rehearse()
        engine.push(recorded.samples[start:end], recorded.stamps[start:end])
        outputs += engine.results()
    outputs += engine.flush()
    assert [output for output in outputs if isinstance(output, Result)] == results(recorded, fitted)


def test_a_result_comes_with_the_last_sample_of_its_epoch():
    engine = engine_for(recording())
    add(engine, Marker(2.0, "flash"))
    assert push(engine, recording(), 0, 512 + 203) == []
    assert [r.status for r in push(engine, recording(), 512 + 203, 512 + 204)] == ["ok"]


def test_labels_and_later_samples_do_not_affect_a_score():
    recorded = recording()
    unlabelled = [m._replace(text="flash") for m in recorded.markers if m.text != "select"]
    changed = recorded.samples.copy()
    changed[5120:] *= -3
    before, after = results(recorded), results(replace(recorded, samples=changed, markers=unlabelled))
    early = sum(r.time + 0.8 < 20 for r in before)
    assert [r.score for r in before[:early]] == [r.score for r in after[:early]]


def test_a_swap_to_another_filter_and_window_loses_no_epoch():
    recorded, other = recording(), model(band=(1.0, 12.0), window=(-0.1, 0.6))
    engine = engine_for(recorded)
    for marker in recorded.markers:
        add(engine, marker)
    outputs = push(engine, recorded, 0, 3000)
    engine.use(ScoringPlan.of(other, recorded.layout))
    outputs += push(engine, recorded, 3000, len(recorded.stamps))
    scored = [output for output in outputs if isinstance(output, Result)]
    swap = next(i for i, r in enumerate(scored) if r.model == other.id)
    assert 0 < swap < len(scored) - 1
    assert scored == results(recorded)[:swap] + results(recorded, other)[swap:]


def test_markers_out_of_reach_hold_nobody_up():
    recorded = recording()
    engine = engine_for(recorded)
    push(engine, recorded, 0, 36 * 256)
    for time in (3636.0, 1.0, 30.0):
        add(engine, Marker(time, "flash"))
    assert {r.time: r.status for r in engine.results()} == {3636.0: "no_data", 1.0: "too_late", 30.0: "ok"}


def test_markers_beyond_either_end_get_no_data():
    markers = [Marker(time, "flash") for time in (-1.0, 5.0, 39.9, 50.0, 4000.0)]
    statuses = {r.time: r.status for r in results(replace(recording(), markers=markers))}
    assert statuses == {-1.0: "no_data", 5.0: "ok", 39.9: "no_data", 50.0: "no_data", 4000.0: "no_data"}


def test_select_follows_its_selection():
    engine = engine_for(recording())
    for time, text in [(1.0, "flash"), (1.1, "select/7"), (1.4, "flash")]:
        add(engine, Marker(time, text))
    first, boundary, second = push(engine, recording(), 0, 1024)
    assert (first.seq, boundary, second.seq) == (1, Boundary(1.1, 7), 2)


def test_past_the_limit_of_pending_markers_each_still_gets_a_result():
    engine = engine_for(recording())
    for n in range(limits.MAX_PENDING_MARKERS + 3):
        add(engine, Marker(100 + n / 1000, "flash"))
    assert [r.status for r in engine.results()] == ["overload"] * 3
    assert len(list(engine.flush())) == limits.MAX_PENDING_MARKERS


def test_self_scaling_makes_scores_blind_to_the_gain_and_to_a_flat_start():
    people = [recording(seed) for seed in (0, 1)]
    fitted = calibrate(cut_recordings(people, SessionSettings()), SessionSettings()).model
    newcomer = recording(2)
    louder = replace(newcomer, samples=newcomer.samples * 40)
    expected = [r.score for r in results(newcomer, fitted)]
    np.testing.assert_allclose([r.score for r in results(louder, fitted)], expected, atol=1e-2)
    late = replace(newcomer, samples=newcomer.samples.copy())
    late.samples[: 25 * 256] = late.samples[25 * 256]
    assert np.corrcoef([r.score for r in results(late, fitted)][-80:], expected[-80:])[0, 1] > 0.98
