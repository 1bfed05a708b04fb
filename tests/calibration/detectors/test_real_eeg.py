"""Floors on real EEG, a little under what each method reaches."""

from functools import cache

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from benchmarks.corpus import BETWEEN_RUNS, epochs
from calibration import make_detector
from tests.calibration.detectors.helpers import assert_kernel_matches

FLOORS = {"wavelet-lmm": 0.85, "mixed-effects": 0.80, "svm": 0.80} | dict.fromkeys(
    [
        "lda",
        "shrinkage-lda",
        "bayesian-lda",
        "stepwise-lda",
        "sparse-lda",
        "aslda",
        "toeplitz-lda",
        "xdawn-riemann",
    ],
    0.85,
)
cached_epochs = cache(epochs)


@pytest.mark.parametrize("name", FLOORS)
def test_a_fit_to_one_speller_run_scores_the_next(data, name):
    X, y, onsets, sfreq = cached_epochs(data / "corpus" / "speller" / "p8")
    first = onsets < BETWEEN_RUNS
    detector = make_detector(name, sfreq=sfreq).fit(X[first], y[first])
    assert np.sum(~first) == 900
    assert roc_auc_score(y[~first], detector.decision_function(X[~first])) > FLOORS[name]
    assert_kernel_matches(detector, X[~first])
