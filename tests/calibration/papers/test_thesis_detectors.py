"""Every variant of the thesis's detectors. The shared battery covers their defaults."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.decomposition import PCA, KernelPCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from calibration import CalibrationError, make_detector
from tests.calibration.detectors.helpers import assert_kernel_matches, assert_same_scores, oddball

X, Y = oddball(80, size=3)
X_NEW, Y_NEW = oddball(60, size=3, seed=1)

VARIANTS = [
    *(("spectral", {"reduction": reduction}) for reduction in ("pca", "lda", "nmf", "nmf-selected")),
    *(("spectral", {"distance": distance}) for distance in ("mahalanobis", "bhattacharyya")),
    ("spectral", {"fmax": 1000, "top_channels": 99, "top_features": 999}),
    ("subspace", {"basis": "nmf"}),
    ("subspace", {"n_components": 2}),
    ("peak-features", {"channel": "all"}),
    ("peak-features", {"channel": 2, "top_features": 6, "drop": 0}),
    ("nmf-single-trial", {"channel": 1, "top_features": 6}),
    ("nmf-multi-trial", {"channel": "all", "n_components": 4}),
    ("characteristic-signal", {"features": "peaks"}),
    ("characteristic-signal", {"constraint": "norm"}),
    ("characteristic-signal", {"constraint": "norm", "features": "peaks"}),
    ("characteristic-signal", {"ranking": [3, 2, 1, 0], "top_channels": 4}),
    *(("kpca", {"features": features, "classifier": "svm"}) for features in ("kpca", "pca", "time")),
    *(("kpca", {"features": features}) for features in ("pca", "time")),
]
each_variant = pytest.mark.parametrize(("name", "params"), VARIANTS, ids=str)


def fit(name, epochs=X, labels=Y, **params):
    return make_detector(name, 128, **params).fit(epochs, labels)


@each_variant
def test_a_variant_finds_the_response_in_any_unit_and_runs_live(name, params):
    detector, volts = fit(name, **params), fit(name, X * 1e-6, **params)
    scores = detector.decision_function(X_NEW)
    assert roc_auc_score(Y_NEW, scores) > 0.65
    assert_same_scores(volts.decision_function(X_NEW * 1e-6), scores, share=0.01)
    assert_kernel_matches(detector, X_NEW)
    assert_kernel_matches(volts, X_NEW * 1e-6)


@each_variant
def test_a_variant_survives_degenerate_data(name, params):
    few, labels = oddball(40, every=8, size=3)
    damage = (np.eye(4) - 1 / 4)[[0, 1, 2, 0]] * np.array([1, 1, 0, 1])[:, None]
    assert_kernel_matches(fit(name, damage @ few, labels, **params), damage @ X_NEW)
    for epochs in (X[:4], 0 * X[:4], X[[0] * 4], X[:4, :, :1]):
        assert np.isfinite(fit(name, epochs, [0, 1, 0, 1], **params).decision_function(epochs)).all()


@pytest.mark.parametrize("name", ["spectral", "peak-features", "nmf-single-trial", "nmf-multi-trial", "kpca"])
def test_the_one_channel_with_a_response_comes_first(name):
    epochs = oddball(80, n_channels=12, size=0)[0]
    epochs[:, 9] = oddball(80, n_channels=1, size=5)[0][:, 0]
    assert fit(name, epochs).channels_[0] == 9


def test_the_template_threshold_comes_from_leaving_each_epoch_out():
    def difference(epoch, epochs, labels):
        means = [epochs[labels == label].mean(axis=0) for label in (0, 1)]
        other, target = (np.vdot(epoch, m) / np.linalg.norm(epoch) / np.linalg.norm(m) for m in means)
        return target - other

    left_out = np.array([difference(X[i], np.delete(X, i, 0), np.delete(Y, i)) for i in range(len(Y))])
    threshold = (left_out[Y == 0].mean() + left_out[Y == 1].mean()) / 2
    expected = [difference(epoch, X, Y) - threshold for epoch in X_NEW]
    np.testing.assert_allclose(fit("template").decision_function(X_NEW), expected)


def spectra(epochs):
    return np.abs(np.fft.rfft(epochs))[:, :, 1:32].reshape(len(epochs), -1)


def assert_proportional(detector, expected):
    assert np.corrcoef(detector.decision_function(X_NEW), expected)[0, 1] == pytest.approx(1, abs=1e-4)


def test_spectral_lda_is_the_scikit_learn_pipeline():
    peer = make_pipeline(PCA(5), LinearDiscriminantAnalysis()).fit(spectra(X), Y)
    detector = fit("spectral", reduction="lda", n_components=5, top_channels=4, top_features=999)
    assert_proportional(detector, peer.decision_function(spectra(X_NEW)))


def test_subspaces_are_those_of_the_correlation_matrices():
    def misfit(rows):
        rest = np.linalg.eigh(rows.T @ rows)[1][:, :-3]
        return np.linalg.norm(spectra(X_NEW) @ rest, axis=1)

    assert_proportional(
        fit("subspace", n_components=3), misfit(spectra(X[Y == 0])) - misfit(spectra(X[Y == 1]))
    )


def test_kpca_with_an_svm_is_the_scikit_learn_pipeline():
    detector = fit("kpca", classifier="svm", width=2, C=10)
    samples = detector.map_(X)
    kpca = KernelPCA(kernel="rbf", gamma=1 / (2 * samples.var() * samples.shape[1])).fit(samples)
    kpca.set_params(n_components=1 + np.sum(np.cumsum(kpca.eigenvalues_) < 0.99 * kpca.eigenvalues_.sum()))
    peer = make_pipeline(kpca, SVC(kernel="linear", C=10, class_weight="balanced")).fit(samples, Y)
    assert_same_scores(detector.decision_function(X_NEW), peer.decision_function(detector.map_(X_NEW)), 0.01)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("peak-features", {"channel": 4}),
        ("nmf-single-trial", {"channel": "all"}),
        ("kpca", {"ranking": [0, 4]}),
        ("kpca", {"ranking": []}),
        ("spectral", {"top_features": 0}),
    ],
)
def test_a_parameter_out_of_range_is_refused(name, params):
    with pytest.raises(CalibrationError, match=next(iter(params))):
        fit(name, **params)


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("spectral", ["channels", "offsets", "steps"]),
        ("nmf-single-trial", ["channel", "offsets", "steps"]),
        ("characteristic-signal", ["channels", "starts", "stops"]),
    ],
)
def test_a_form_that_would_read_out_of_bounds_or_run_on_is_refused(name, fields):
    form = fit(name).compile()
    for field in fields:
        for value in (-1, 10**6):
            with pytest.raises(CalibrationError, match="inconsistent"):
                replace(form, **{field: np.full_like(getattr(form, field), value)})
