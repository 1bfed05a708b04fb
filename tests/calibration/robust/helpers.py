"""Faint simulated responses, for which the amount of calibration matters."""

import numpy as np
from sklearn.metrics import roc_auc_score

from calibration.detectors.robust_lmm import RobustLMM
from tests.calibration.detectors.helpers import oddball

RATE = 128.0


def faint(n_epochs, seed, sfreq=RATE):
    return oddball(n_epochs, sfreq=sfreq, seed=seed, size=0.3)


def fit(X, y, sfreq=RATE, **extras):
    return RobustLMM(sfreq=sfreq).fit(X, y, **extras)


X_NEW, Y_NEW = faint(1500, seed=99)


def auc(detector, X=X_NEW):
    return roc_auc_score(Y_NEW, detector.decision_function(X))


def assert_same_detector(first, second, X=X_NEW[:50]):
    np.testing.assert_allclose(first.decision_function(X), second.decision_function(X), atol=1e-3)
