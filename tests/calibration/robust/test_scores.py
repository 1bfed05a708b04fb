import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from benchmarks import corpus
from calibration import CalibrationError, make_detector
from calibration.detectors.robust_lmm import RobustLMM
from calibration.forms import load_form
from tests.calibration.detectors.helpers import assert_kernel_matches, oddball
from tests.calibration.robust.helpers import RATE, X_NEW, Y_NEW, auc, faint, fit


@pytest.fixture(scope="module")
def detector():
    return fit(*faint(400, seed=0))


@pytest.mark.parametrize("n_epochs", [120, 400, 1200])
def test_the_score_is_a_log_likelihood_ratio_at_every_size(n_epochs):
    scores = fit(*faint(n_epochs, seed=1)).decision_function(X_NEW)
    logistic = LogisticRegression(class_weight="balanced").fit(scores[:, None], Y_NEW)
    assert 0.6 < logistic.coef_.item() < 1.5
    assert abs(logistic.intercept_.item()) < 0.4


def test_an_artefact_scores_as_dont_know(detector):
    swings = 200 * np.random.default_rng(0).normal(size=X_NEW.shape)
    assert detector.decision_function(X_NEW + swings).std() < 0.3 * detector.decision_function(X_NEW).std()


def test_one_loose_electrode_costs_less_than_it_costs_a_linear_detector(detector):
    loose = X_NEW.copy()
    loose[:, 0] += 100 * np.random.default_rng(0).normal(size=loose[:, 0].shape)
    linear = make_detector("toeplitz-lda", sfreq=RATE).fit(*faint(400, seed=0))
    assert auc(detector, loose) > auc(linear, loose) + 0.05


def test_the_latency_effect_helps_with_a_response_that_wanders():
    X, y = oddball(2000, size=0)
    latencies = np.random.default_rng(0).normal(0.35, 0.03, (len(y), 1, 1))
    X += 20 * y[:, None, None] * np.exp(-(((np.arange(X.shape[2]) / RATE - latencies) / 0.03) ** 2))
    detectors = [RobustLMM(sfreq=RATE, jitter=jitter).fit(X[:600], y[:600]) for jitter in (0, 0.02)]
    fixed, wandering = (roc_auc_score(y[600:], d.decision_function(X[600:])) for d in detectors)
    assert wandering > fixed + 0.005
    assert_kernel_matches(detectors[0], X[:20])


def test_it_finds_a_response_at_the_event_itself():
    X, y = faint(400, seed=0)
    assert auc(RobustLMM(sfreq=RATE, tmin=-0.35).fit(X, y)) > auc(fit(X, y)) - 0.02


def test_a_form_that_would_read_outside_the_epoch_or_divide_by_zero_is_refused(detector):
    form = detector.compile()
    for name, value in [
        ("edges", form.edges + 1),
        ("edges", form.edges - 1),
        ("edges", form.edges[::-1]),
        ("edges", form.edges[:-1]),
        ("precision", -form.precision),
    ]:
        with pytest.raises(CalibrationError, match="inconsistent"):
            load_form(form.kind, form.n_times, form.n_channels, form.arrays() | {name: value})


def test_120_epochs_of_real_eeg_suffice(data):
    areas = []
    for folder in sorted((data / "corpus" / "gtec").iterdir()):
        X, y, _, rate = corpus.epochs(folder)
        areas.append(roc_auc_score(y[130:], fit(X[:120], y[:120], rate).decision_function(X[130:])))
    assert np.mean(areas) > 0.9
