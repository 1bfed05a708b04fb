"""Importable classes, declared abilities, any two labels, and MNE's Epochs."""

import inspect
import pickle
import subprocess
import sys
import tracemalloc

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

import calibration
from calibration import DETECTORS, CalibrationError, MixedEffects, RobustLMM, ToeplitzLDA, WaveletLMM
from calibration.registry import abilities_of, detector_class, name_of
from tests.calibration.detectors.helpers import oddball

RATE, TMIN = 128.0, -0.125
X, Y = oddball(60)
NAMES = ["Fz", "Cz", "Pz", "Oz"]
INCREMENTAL = [RobustLMM(sfreq=RATE), MixedEffects(sfreq=RATE, n_filters=2, energy=1)]


def as_epochs(x=X, rate=RATE, tmin=TMIN, names=NAMES):
    """Return `x` in volts, beside a bad channel and an eye channel that give the labels away."""
    info = mne.create_info(["T7", *names, "EOG"], rate, ["eeg"] * 5 + ["eog"])
    info["bads"] = ["T7"]
    telltale = np.broadcast_to(Y[:, None, None], x[:, :1].shape)
    return mne.EpochsArray(np.hstack([telltale, x * 1e-6, telltale]), info, tmin=tmin, verbose="error")


def test_the_package_and_the_abilities_of_stored_models_need_no_heavy_import():
    script = (
        "import sys, calibration; assert 'numpy' not in sys.modules;"
        "from calibration.registry import abilities_of;"
        "assert abilities_of('robust-lmm').adapts and abilities_of('mixed-effects').priors;"
        "assert 'sklearn' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("name", DETECTORS)
def test_each_class_is_public_and_can_do_what_it_declares(name):
    kind = detector_class(name)
    assert getattr(calibration, kind.__name__) is kind
    assert kind.__name__ in calibration.__all__
    assert name_of(kind) == name != name_of(type(kind.__name__, (kind,), {}))
    can, keywords = kind.abilities, inspect.signature(kind.fit).parameters
    assert can == abilities_of(name)
    assert (can.groups, can.priors) == ("groups" in keywords, "prior" in keywords)
    assert (can.adapts, can.amplitudes) == (hasattr(kind, "from_statistics"), hasattr(kind, "amplitudes"))


@pytest.mark.parametrize("pair", [(1, 2), (-1, 1), ("nontarget", "target"), (0.5, 7.0)])
def test_the_greater_of_any_two_labels_is_the_target(pair):
    labels, plain = np.array(pair)[Y], WaveletLMM(sfreq=RATE).fit(X, Y)
    detector = WaveletLMM(sfreq=RATE).fit(X, labels.tolist())
    assert tuple(detector.classes_) == pair
    np.testing.assert_array_equal(detector.decision_function(X), plain.decision_function(X))
    np.testing.assert_array_equal(detector.predict(X), np.array(pair)[plain.predict(X)])
    np.testing.assert_array_equal(detector.amplitudes(X, labels), plain.amplitudes(X, Y))


@pytest.mark.parametrize("labels", [np.where(Y, 1, np.nan), 0 * Y + 2, [None, 1] * 30, None, Y[:, None]])
def test_labels_that_are_not_two_classes_are_refused(labels):
    with pytest.raises(CalibrationError):
        ToeplitzLDA(sfreq=RATE).fit(X, labels)


@pytest.mark.parametrize("blank", INCREMENTAL, ids=lambda detector: type(detector).__name__)
def test_a_first_partial_fit_is_a_fit_on_the_labelled_epochs(blank):
    expected = clone(blank).fit(X[10:], Y[10:]).decision_function(X)
    partly = np.where(np.arange(len(Y)) < 10, -1, Y)
    np.testing.assert_array_equal(clone(blank).partial_fit(X, partly).decision_function(X), expected)
    signed = clone(blank).partial_fit(X[10:], 2 * Y[10:] - 1, classes=[-1, 1])
    np.testing.assert_array_equal(signed.decision_function(X), expected)
    with pytest.raises(CalibrationError, match="0 non-targets"):
        clone(blank).partial_fit(X, 2 * Y - 1)


@pytest.mark.parametrize("blank", INCREMENTAL, ids=lambda detector: type(detector).__name__)
@pytest.mark.parametrize("pair", [(-1, 1), ("no", "yes")])
def test_a_later_partial_fit_takes_the_labels_of_the_fit(blank, pair):
    labels = np.array(pair)[Y]
    plain = clone(blank).fit(X[:30], Y[:30]).partial_fit(X[30:], Y[30:])
    named = clone(blank).fit(X[:30], labels[:30]).partial_fit(X[30:], labels[30:])
    np.testing.assert_array_equal(named.decision_function(X), plain.decision_function(X))
    with pytest.raises(CalibrationError, match="holds the label"):
        named.partial_fit(X, Y)


@pytest.mark.parametrize("kind", [RobustLMM, WaveletLMM, calibration.TCWT])
def test_epochs_score_as_their_good_eeg_in_microvolts(kind):
    epochs, plain = as_epochs(), kind(sfreq=RATE, tmin=TMIN).fit(X, Y)
    detector = pickle.loads(pickle.dumps(kind().fit(epochs, Y)))
    assert (detector.sfreq, detector.tmin, list(detector.ch_names_)) == (RATE, TMIN, NAMES)
    assert detector.get_params() == clone(detector).get_params() == kind().get_params()
    for scores in (
        detector.decision_function(epochs),
        detector.decision_function(X),
        plain.decision_function(epochs),
    ):
        np.testing.assert_allclose(scores, plain.decision_function(X), rtol=1e-5, atol=1e-5)
    assert detector.fit(as_epochs(rate=100, tmin=0), Y).sfreq == 100


@pytest.mark.parametrize("kind", [RobustLMM, WaveletLMM, MixedEffects, ToeplitzLDA])
def test_epochs_work_in_cross_validation(kind):
    expected = cross_val_score(kind(sfreq=RATE, tmin=TMIN), X, Y, cv=2, scoring="roc_auc")
    actual = cross_val_score(kind(), as_epochs(), Y, cv=2, scoring="roc_auc", error_score="raise")
    np.testing.assert_allclose(actual, expected)


def test_epochs_work_in_partial_fit():
    detector = RobustLMM().partial_fit(as_epochs(), Y).partial_fit(as_epochs(), Y)
    assert (detector.tmin, list(detector.ch_names_)) == (TMIN, NAMES)


def test_epochs_that_were_cut_otherwise_are_refused():
    detector = ToeplitzLDA().fit(as_epochs(), Y)
    for other, cause in [
        (as_epochs(rate=256), "256 Hz"),
        (as_epochs(tmin=0), "start at 0 s"),
        (as_epochs(names=NAMES[::-1]), "in that order"),
        ([as_epochs(), as_epochs(rate=256)], "in the list"),
        (X * 1e-6, "another unit"),
    ]:
        with pytest.raises(CalibrationError, match=cause):
            detector.predict_proba(other)
    for params in ({"sfreq": 256}, {"tmin": 0.1}):
        with pytest.raises(CalibrationError, match=next(iter(params))):
            ToeplitzLDA(**params).fit(as_epochs(), Y)
    with pytest.raises(CalibrationError, match="sfreq"):
        ToeplitzLDA().fit(X, Y)


def test_the_default_detector_makes_no_double_precision_copy_of_the_epochs():
    many = np.random.default_rng(0).standard_normal((2000, 4, 1024), np.float32)
    tracemalloc.start()
    RobustLMM(sfreq=2048).fit(many, np.arange(len(many)) % 2).decision_function(many)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < many.nbytes
