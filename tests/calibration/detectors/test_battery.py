"""What every detector promises, whatever its method."""

import pickle
from functools import cache

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import calibration
from bci_online.engine.kernels import make_scorer
from calibration import DETECTORS, CalibrationError
from calibration.forms import load_form
from tests.calibration.detectors.helpers import (
    assert_kernel_matches,
    assert_same_scores,
    kernel_scores,
    oddball,
)

pytestmark = pytest.mark.parametrize("name", DETECTORS)

RATE = 128.0
X, Y = oddball(80)
X_NEW, Y_NEW = oddball(80, seed=1)
for shared in (X, Y, X_NEW):
    shared.flags.writeable = False  # No detector may change its input.


def make_detector(name, **parameters):
    """Return a detector with its defaults, but that mixed-effects tries its 40 sizes on fewer folds."""
    return calibration.make_detector(
        name, **parameters, **({"n_folds": 3} if name == "mixed-effects" else {})
    )


@cache
def fitted(name):
    return make_detector(name, sfreq=RATE).fit(X, Y)


def test_it_keeps_the_estimator_contract(name):
    detector = make_detector(name, sfreq=RATE)
    assert is_classifier(detector)
    assert clone(detector).get_params() == detector.get_params() == fitted(name).get_params()
    assert set(vars(detector)) == set(detector.get_params(deep=False))
    assert all(
        key.endswith("_") or key.startswith("_") for key in set(vars(fitted(name))) - set(vars(detector))
    )
    estimator_checks.check_get_params_invariance(name, detector)
    estimator_checks.check_estimator_repr(name, detector)


def test_it_works_in_a_pipeline_and_in_cross_validation(name):
    pipeline = make_pipeline(make_detector(name, sfreq=RATE))
    assert cross_val_score(pipeline, X, Y, cv=2, scoring="roc_auc", error_score="raise").mean() > 0.6


def test_it_finds_a_clear_response(name):
    assert roc_auc_score(Y_NEW, fitted(name).decision_function(X_NEW)) > 0.75


def test_labels_and_probabilities_follow_the_scores(name):
    detector = fitted(name)
    scores, probabilities = detector.decision_function(X_NEW), detector.predict_proba(X_NEW)
    assert scores.shape == (len(X_NEW),)
    assert list(detector.classes_) == [0, 1]
    np.testing.assert_array_equal(detector.predict(X_NEW), scores > 0)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    assert (np.diff(probabilities[np.argsort(scores), 1]) >= 0).all()


def test_a_score_depends_on_its_own_epoch_alone(name):
    alone = [fitted(name).decision_function(epoch[None])[0] for epoch in X_NEW[:5]]
    assert_same_scores(alone, fitted(name).decision_function(X_NEW)[:5], share=1e-6)


def test_a_refit_forgets_the_earlier_data_and_repeats_exactly(name):
    again = make_detector(name, sfreq=RATE).fit(*oddball(24, n_channels=2, seed=2)).fit(X, Y.astype(bool))
    np.testing.assert_array_equal(again.decision_function(X_NEW), fitted(name).decision_function(X_NEW))


def test_it_can_be_sent_to_a_worker(name):
    sent = pickle.loads(pickle.dumps(fitted(name)))
    assert_same_scores(sent.decision_function(X_NEW), fitted(name).decision_function(X_NEW), share=1e-9)


def test_volts_score_as_microvolts_do(name):
    volts = make_detector(name, sfreq=RATE).fit(X * 1e-6, Y)
    assert_same_scores(
        volts.decision_function(X_NEW * 1e-6), fitted(name).decision_function(X_NEW), share=0.01
    )
    assert_kernel_matches(volts, X_NEW * 1e-6)


def test_the_kernel_gives_the_decision_function(name):
    assert_kernel_matches(fitted(name), X_NEW)


def test_the_kernel_leaves_its_epoch_alone_and_survives_any_values(name):
    scorer, epoch = make_scorer(fitted(name).compile()), np.ascontiguousarray(X_NEW[0].T, np.float32)
    before = scorer(epoch)
    for value in (np.nan, np.inf, 1e38):
        assert isinstance(scorer(np.full_like(epoch, value)), float)
    assert np.isfinite(scorer(np.zeros_like(epoch)))
    assert scorer(epoch) == before
    np.testing.assert_array_equal(epoch, X_NEW[0].T.astype(np.float32))


def test_the_form_survives_being_stored(name):
    form = fitted(name).compile()
    assert (form.n_channels, form.n_times) == X.shape[1:]
    loaded = load_form(form.kind, form.n_times, form.n_channels, form.arrays())
    np.testing.assert_array_equal(kernel_scores(loaded, X_NEW[:5]), kernel_scores(form, X_NEW[:5]))


def test_a_damaged_form_is_refused(name):
    form = fitted(name).compile()
    with pytest.raises(CalibrationError):
        load_form(form.kind, 1, 1, form.arrays())
    for key, value in form.arrays().items():
        for damaged in (value[None], np.full(value.shape, np.nan)):
            with pytest.raises(CalibrationError):
                load_form(form.kind, form.n_times, form.n_channels, form.arrays() | {key: damaged})


def test_bad_input_is_refused(name):
    holed = X.copy()
    holed[3, 1, 7] = np.nan
    for epochs, labels, cause in [
        (X[:, 0], Y, "shape"),
        (X[:0], Y[:0], "shape"),
        (holed, Y, "NaN"),
        (X, Y[:-1], "one label"),
        (X, np.arange(len(Y)) % 3, "exactly two"),
        (X, 0 * Y, "0 targets"),
    ]:
        with pytest.raises(CalibrationError, match=cause):
            make_detector(name, sfreq=RATE).fit(epochs, labels)
    for epochs, cause in [(holed, "NaN"), (X[:, 1:], "3 channels"), (X[:, :, 1:], "101 samples")]:
        with pytest.raises(CalibrationError, match=cause):
            fitted(name).decision_function(epochs)


def test_use_before_a_fit_is_refused(name):
    detector = make_detector(name, sfreq=RATE)
    with pytest.raises(NotFittedError):
        detector.decision_function(X)
    with pytest.raises(NotFittedError):
        detector.compile()


def test_a_nonsense_parameter_is_refused_by_name(name):
    for parameter in set(make_detector(name, sfreq=RATE).get_params(deep=False)) - {"tmin"}:
        with pytest.raises(CalibrationError, match=parameter):
            make_detector(name, sfreq=RATE).set_params(**{parameter: "nonsense"}).fit(X, Y)


DEGENERATE = {
    "average reference": lambda x: x - x.mean(axis=1, keepdims=True),
    "flat channel": lambda x: x * np.array([1, 0, 1, 1])[:, None],
    "duplicated channel": lambda x: x[:, [0, 1, 2, 0]],
}


@pytest.mark.parametrize("damage", DEGENERATE)
def test_degenerate_channels_and_five_targets_still_give_a_detector(name, damage):
    few, labels = oddball(40, every=8, size=3)
    detector, new = (
        make_detector(name, sfreq=RATE).fit(DEGENERATE[damage](few), labels),
        DEGENERATE[damage](X_NEW),
    )
    assert np.ptp(detector.decision_function(new)) > 0
    assert_kernel_matches(detector, new)


@pytest.mark.parametrize(
    ("epochs", "labels"),
    [(X[:4], [0, 1, 0, 1]), (0 * X[:20], Y[:20]), (X[:20, :, :2], Y[:20]), (X[[0] * 20], Y[:20])],
    ids=["four epochs", "all flat", "two samples", "one epoch repeated"],
)
def test_hopeless_data_are_refused_or_scored_finitely(name, epochs, labels):
    try:
        detector = make_detector(name, sfreq=RATE).fit(epochs, labels)
    except CalibrationError:
        return
    assert np.isfinite(detector.decision_function(epochs)).all()
    assert np.isfinite(kernel_scores(detector.compile(), epochs)).all()


@pytest.mark.parametrize(("sfreq", "n_channels", "tmin"), [(100, 1, 0), (2048, 2, -0.1), (100, 256, 0)])
def test_it_takes_every_rate_and_channel_count(name, sfreq, n_channels, tmin):
    duration = 0.8 if n_channels < 256 else 0.4
    detector = make_detector(name, sfreq=sfreq, tmin=tmin)
    detector.fit(*oddball(24, n_channels, sfreq, size=4, duration=duration))
    new = oddball(12, n_channels, sfreq, seed=1, size=4, duration=duration)[0]
    assert np.ptp(detector.decision_function(new)) > 0
    assert_kernel_matches(detector, new)
