"""The mixed models' robust option, xDAWN on dense caps, and the amplitudes that a served model reports."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import bci_online
from bci_online.core.settings import SessionSettings
from bci_online.engine.kernels import make_amplitude_reader
from bci_online.pipeline.epochs import cut_recordings
from calibration import CalibrationError, MixedEffects, ToeplitzLDA, WaveletLMM, XdawnRiemann
from calibration.features.toeplitz import lag_covariances
from calibration.forms import load_form
from calibration.mixed.statistics import SENSOR_NOISE, pick_channels, summarise
from calibration.mixed.whitening import stationary_covariance
from tests.calibration.detectors.helpers import assert_kernel_matches, kernel_scores, oddball
from tests.helpers import recording

RATE = 128
X, Y = oddball(120)
X_NEW, Y_NEW = oddball(200, seed=1)
both = pytest.mark.parametrize("kind", [WaveletLMM, MixedEffects])


def dense_cap(n_epochs, seed):
    """Return 48 channels that see 4 slow sources, and faint noise that is slow too, as filtered EEG's is."""
    sources, y = oddball(n_epochs, seed=seed, size=1.2)
    faint = 0.02 * oddball(n_epochs, 48, seed=seed + 100, size=0)[0]
    return np.random.default_rng(0).normal(size=(48, 4)) @ sources + faint, y


def test_the_background_is_the_dense_block_toeplitz_matrix():
    binned = X[:, :, :6].swapaxes(1, 2)
    stats = summarise(binned, Y, robust=True)
    residuals, filters = binned - stats.means[Y], stats.filters[:3]
    lags = lag_covariances(residuals @ filters.T)
    lags[0] += SENSOR_NOISE * filters @ np.diag(np.mean(residuals**2, axis=(0, 1))) @ filters.T
    dense = np.block([[lags[s - t] if s >= t else lags[t - s].T for t in range(6)] for s in range(6)])
    np.testing.assert_allclose(stationary_covariance(stats, 3), dense, atol=1e-12)


@both
@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: x * 1e-6,
        lambda x: x - x.mean(1, keepdims=True),
        lambda x: x * [[1], [0], [1], [1]],
    ],
    ids=["plain", "volts", "average reference", "flat channel"],
)
def test_the_kernel_gives_the_robust_scores(kind, change):
    detector = kind(sfreq=RATE, robust=True).fit(change(X), Y)
    assert_kernel_matches(detector, change(X_NEW))
    assert roc_auc_score(Y_NEW, detector.decision_function(change(X_NEW))) > 0.75
    form = detector.compile()
    loaded = load_form(form.kind, form.n_times, form.n_channels, form.arrays())
    np.testing.assert_array_equal(kernel_scores(loaded, X_NEW[:3]), kernel_scores(form, X_NEW[:3]))


@both
def test_hopeless_data_give_finite_scores(kind):
    for epochs in (X[:8], 0 * X[:8], X[:8, :1, :2], X[[0] * 8]):
        detector = kind(sfreq=RATE, robust=True).fit(epochs, [0, 1] * 4)
        assert np.isfinite(kernel_scores(detector.compile(), epochs)).all()


@both
def test_artefacts_in_the_calibration_cost_the_robust_option_little(kind):
    spoiled = X.copy()
    spoiled[::7] += 3000 * np.random.default_rng(0).normal(size=(18, 4, 1))
    clean, robust = (kind(sfreq=RATE, robust=True).fit(x, Y).decision_function(X_NEW) for x in (X, spoiled))
    assert roc_auc_score(Y_NEW, robust) > roc_auc_score(Y_NEW, clean) - 0.03


@pytest.mark.parametrize(
    "detector",
    [XdawnRiemann(sfreq=RATE), WaveletLMM(sfreq=RATE, robust=True), MixedEffects(sfreq=RATE, robust=True)],
    ids=repr,
)
def test_a_dense_cap_is_detected_about_as_well_as_by_toeplitz_lda(detector):
    train, (new, labels) = dense_cap(80, 0), dense_cap(300, 1)
    ours, theirs = (d.fit(*train).decision_function(new) for d in (detector, ToeplitzLDA(sfreq=RATE)))
    assert roc_auc_score(labels, ours) > roc_auc_score(labels, theirs) - 0.06


def test_xdawn_needs_its_ridge_on_a_dense_cap():
    train, (new, labels) = dense_cap(80, 0), dense_cap(300, 1)
    bare, ours = (XdawnRiemann(sfreq=RATE, ridge=r).fit(*train).decision_function(new) for r in (0, 0.3))
    assert roc_auc_score(labels, ours) > roc_auc_score(labels, bare) + 0.1


def test_robust_sessions_add_up_also_with_the_channels_in_another_order():
    (x, y), (new, _), order = dense_cap(200, 0), dense_cap(50, 1), np.arange(48)[::-1]
    whole = MixedEffects(sfreq=RATE, robust=True).fit(x, y).decision_function(new)
    prior = pick_channels(MixedEffects(sfreq=RATE, robust=True).fit(x[:150], y[:150]).statistics(), order)
    grown = MixedEffects(sfreq=RATE, robust=True).fit(x[150:, order], y[150:], [prior])
    assert np.corrcoef(whole, grown.decision_function(new[:, order]))[0, 1] > 0.98


@pytest.mark.parametrize(("kind", "name"), [(WaveletLMM, "power"), (MixedEffects, "energy")])
def test_a_parameter_that_the_option_would_ignore_is_refused(kind, name):
    with pytest.raises(CalibrationError, match=f"{name}.*robust=True"):
        kind(sfreq=RATE, robust=True, **{name: 0.9}).fit(X, Y)


@pytest.mark.parametrize("robust", [False, True])
def test_the_kernel_gives_each_trials_amplitude(robust):
    rng = np.random.default_rng(0)
    sizes = Y * rng.normal(1, 0.4, len(Y))
    response = np.outer([20, 12, -8, 4], np.exp(-(((np.arange(102) - 50) / 9) ** 2)))
    epochs = (oddball(120, size=0)[0] / 2 + sizes[:, None, None] * response).astype(np.float32)
    detector = WaveletLMM(sfreq=RATE, robust=robust).fit(epochs, Y)
    form = detector.compile()
    read, scores = make_amplitude_reader(form), kernel_scores(form, epochs)
    served = np.array([read(epoch.T.copy(), score) for epoch, score in zip(epochs, scores, strict=True)])
    np.testing.assert_allclose(served, detector.amplitudes(epochs), atol=1e-4)
    assert np.corrcoef(detector.amplitudes(epochs, Y)[Y == 1], sizes[Y == 1])[0, 1] > 0.85
    assert detector.adjusted_trials(epochs).shape == epochs.shape


def test_other_forms_have_no_amplitude():
    assert make_amplitude_reader(ToeplitzLDA(sfreq=RATE).fit(X, Y).compile()) is None


def test_a_stored_model_reports_the_amplitudes_of_its_detector(tmp_path):
    recorded = recording(0, 40, "oddball", n_channels=8, rate=128, amplitude=3.0)
    settings = SessionSettings(calibration={"detector": "wavelet-lmm", "params": {"robust": True}})
    epochs = cut_recordings([recorded], settings)
    model = bci_online.calibrate(recorded, detector=WaveletLMM(robust=True))
    model.save(tmp_path / "m.model")
    with pytest.warns(bci_online.BciWarning, match="was fitted on"):
        results = bci_online.load_model(tmp_path / "m.model").score(recorded)
    served = [result.amplitude for result in results if result.status == "ok"]
    expected = WaveletLMM(sfreq=128, robust=True).fit(epochs.X, epochs.y).amplitudes(epochs.X)
    assert np.ptp(expected) > 0.05
    np.testing.assert_allclose(served, expected, atol=1e-3)
