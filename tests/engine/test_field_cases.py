"""Faults in the signal and its stamps. Those of the transport are in tests/service/test_streams.py."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from bci_online.core.errors import RefusalError
from bci_online.core.settings import SessionSettings
from bci_online.engine.quality import channel_quality
from bci_online.pipeline.epochs import cut_recordings
from tests.helpers import model, recording, results


@pytest.fixture(scope="module")
def clean():
    return recording()


@pytest.fixture(scope="module")
def expected(clean):
    return scores(results(clean))


def scores(scored):
    return np.array([np.nan if r.score is None else r.score for r in scored])


def touching(scored, first, last):
    onsets = np.round(np.array([r.time for r in scored]) * 256)
    return (onsets <= last) & (onsets + 204 > first)


def relaid(recorded, samples, **layout):
    return replace(
        recorded, samples=np.ascontiguousarray(samples, np.float32), layout=replace(recorded.layout, **layout)
    )


def test_only_epochs_that_touch_missing_samples_say_gap(clean, expected):
    kept = np.delete(np.arange(len(clean.stamps)), np.s_[3000:3024])
    scored = results(replace(clean, samples=clean.samples[kept], stamps=clean.stamps[kept]))
    assert [r.status for r in scored] == np.where(touching(scored, 3000, 3023), "gap", "ok").tolist()
    np.testing.assert_allclose(scores(scored)[-100:], expected[-100:], atol=1e-3)


def test_after_a_long_dropout_the_filter_starts_afresh(clean):
    kept = np.delete(np.arange(len(clean.stamps)), np.s_[3000:4000])
    samples = clean.samples[kept]
    shifted = samples + np.where(kept > 3000, 20_000, 0)[:, None].astype(np.float32)
    plain, moved = (
        scores(results(replace(clean, samples=s, stamps=clean.stamps[kept]))) for s in (samples, shifted)
    )
    np.testing.assert_allclose(moved, plain, atol=0.01)


def test_scoring_goes_on_after_the_clock_jumps_back(clean, expected):
    stamps = np.where(clean.stamps >= 20, clean.stamps - 3, clean.stamps)
    markers = [m._replace(time=m.time - 3) if m.time >= 20 else m for m in clean.markers]
    scored = results(replace(clean, stamps=stamps, markers=markers))
    crossing = touching(results(clean), 5120, 5119)
    assert [r.status for r in scored] == np.where(crossing, "gap", "ok").tolist()
    np.testing.assert_array_equal(scores(scored)[~crossing], expected[~crossing])


def test_a_wrong_rate_gives_no_score_and_names_both(clean):
    markers = [m._replace(time=m.time * 200 / 110) for m in clean.markers]
    slow = replace(
        relaid(clean, clean.samples, rate=200.0), stamps=np.arange(len(clean.stamps)) / 110, markers=markers
    )
    assert {(r.status, r.warning) for r in results(slow)} == {
        ("rate_mismatch", "the stream declares 200 Hz but sends 110 Hz")
    }


def test_an_offset_restores_the_scores_of_a_late_amplifier(clean, expected):
    late = replace(clean, stamps=clean.stamps + 0.052)
    assert np.abs(scores(results(late)) - expected).max() > 1
    np.testing.assert_array_equal(scores(results(late, markers={"offset": 0.052})), expected)


def test_channels_permuted_renamed_or_with_extras_give_the_same_scores(clean, expected):
    order = [5, 0, 7, 2, 1, 6, 3, 4]
    labels = [name.upper() if i % 2 else f"EEG {name}" for i, name in enumerate(clean.layout.labels)]
    extra = np.full((len(clean.stamps), 1), np.nan)
    samples = np.hstack([extra, clean.samples[:, order]])
    changed = relaid(clean, samples, labels=("AUX", *(labels[i] for i in order)), microvolts=(1.0,) * 9)
    np.testing.assert_array_equal(scores(results(changed)), expected)


def test_a_missing_channel_is_named(clean):
    labels = clean.layout.labels
    with pytest.raises(RefusalError, match=f"has no channel {labels[-1]};"):
        results(relaid(clean, clean.samples[:, :7], labels=labels[:7]))


@pytest.mark.parametrize(("declared", "warning"), [(1e6, None), (None, "volts"), (1.0, "volts")])
def test_volts_are_converted_or_corrected_by_name(clean, expected, declared, warning):
    scored = results(relaid(clean, clean.samples * 1e-6, microvolts=(declared,) * 8))
    np.testing.assert_allclose(scores(scored), expected, atol=1e-3)
    assert all(warning in r.warning if warning else r.warning is None for r in scored)


def test_a_signal_of_an_odd_size_is_scored_and_marked(clean):
    scored = results(relaid(clean, clean.samples * 40))
    assert all(r.status == "ok" and "times its size at calibration" in r.warning for r in scored)


def test_a_large_offset_gives_the_same_scores(clean, expected):
    np.testing.assert_allclose(scores(results(relaid(clean, clean.samples + 50_000))), expected, atol=0.01)


@pytest.mark.parametrize(("value", "verdict"), [(0.0, "flat"), (187_500.0, "railed")])
def test_a_dead_channel_is_named_left_out_and_marked(clean, value, verdict):
    samples, name = clean.samples.copy(), clean.layout.labels[2]
    samples[:, 2] = value
    broken = relaid(clean, samples)
    assert [c.quality for c in channel_quality(samples[:512], clean.layout)][1:4] == ["ok", verdict, "ok"]
    epochs = cut_recordings([broken], SessionSettings())
    assert name not in epochs.channels
    assert name in epochs.warnings[0]
    assert {(r.status, r.warning) for r in results(broken)} == {("ok", f"flat or railed: {name}")}


def test_noise_mains_clipping_and_nan_are_told_apart(clean):
    samples, rng = clean.samples[:512].copy(), np.random.default_rng(0)
    samples[:, 1] += rng.normal(0, 400, 512)
    samples[:, 2] += 100 * np.sin(2 * np.pi * 60 * clean.stamps[:512])
    samples[:, 3] = np.minimum(samples[:, 3], np.median(samples[:, 3]))
    samples[100, 4] = np.nan
    judged = channel_quality(samples, clean.layout)
    assert [c.quality for c in judged[1:6]] == ["noisy", "mains", "railed", "invalid", "ok"]
    assert judged[2].mains_rms == pytest.approx(100 / np.sqrt(2), rel=0.02)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_invalid_samples_refuse_their_epochs_and_the_filter_recovers(clean, expected, value):
    samples = clean.samples.copy()
    samples[3000:3012, 4] = value
    scored = results(relaid(clean, samples))
    touched = touching(scored, 3000, 3011)
    assert [r.status for r in scored] == np.where(touched, "bad_data", "ok").tolist()
    assert clean.layout.labels[4] in scored[touched.argmax()].warning
    np.testing.assert_allclose(scores(scored)[-100:], expected[-100:], atol=1e-3)


@pytest.mark.parametrize("rate", [128, 250, 1024])
def test_a_model_runs_at_another_rate(clean, expected, rate):
    samples = resample_poly(clean.samples - clean.samples[0], rate, 256)
    other = replace(relaid(clean, samples, rate=float(rate)), stamps=np.arange(len(samples)) / rate)
    assert np.corrcoef(scores(results(other)), expected)[0, 1] > 0.98


def test_a_band_too_wide_for_another_rate_is_refused_by_name(clean):
    with pytest.raises(RefusalError, match=r"runs at 128 Hz.*model's 256 Hz"):
        results(relaid(clean, clean.samples, rate=128.0), model("shrinkage-lda", band=(0.5, 40.0)))
