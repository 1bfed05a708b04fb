import numpy as np
import pytest

from calibration import CalibrationError, RobustLMM
from calibration.features.toeplitz import lag_covariances
from calibration.robust.background import Background
from calibration.robust.early import squared_separations
from calibration.robust.statistics import check_statistics
from tests.calibration.detectors.helpers import assert_kernel_matches, oddball
from tests.calibration.robust.helpers import RATE, X_NEW, assert_same_detector, auc, faint, fit

SHORT = 63  # The end of the sixteenth bin.


def test_the_separations_are_the_dense_mahalanobis_lengths():
    rng = np.random.default_rng(0)
    background, response = (
        Background(lag_covariances(rng.normal(size=(99, 6, 3)).cumsum(1))),
        rng.normal(size=(6, 3)),
    )
    whitener = np.kron(background.temporal, background.spatial)
    S, r = np.linalg.inv(whitener.T @ whitener), response.ravel()
    expected = [r[:n] @ np.linalg.solve(S[:n, :n], r[:n]) for n in range(3, 19, 3)]
    np.testing.assert_allclose(squared_separations(response, background), expected)


@pytest.mark.parametrize(("latency", "tmin"), [(0.2, 0), (0.55, 0), (0.3, -0.2)])
def test_the_window_ends_just_after_the_response(latency, tmin):
    X, y = oddball(300, size=0)
    X += 20 * y[:, None, None] * np.exp(-(((tmin + np.arange(X.shape[2]) / RATE - latency) / 0.04) ** 2))
    end = tmin + RobustLMM(sfreq=RATE, tmin=tmin).fit(X, y).early_times() / RATE
    assert latency < end < latency + 0.17


def test_without_a_response_the_window_stays_long():
    ends = [fit(*oddball(180, size=0, seed=seed)).early_times() / RATE for seed in range(5)]
    assert min(ends) > 0.5
    assert np.median(ends) == X_NEW.shape[2] / RATE


def test_a_shortened_detector_scores_short_epochs_and_keeps_its_statistics():
    detector, short = fit(*faint(300, seed=0)), X_NEW[:50, :, :SHORT]
    whole, area = detector.statistics(), auc(detector)
    stats = detector.shorten(SHORT).statistics()
    assert auc(detector, X_NEW[:, :, :SHORT]) > area - 0.02
    assert all(np.array_equal(stats[name], whole[name]) for name in whole)
    assert_kernel_matches(detector, short)
    assert_same_detector(RobustLMM.from_statistics(stats), detector, short)
    assert_same_detector(fit(*faint(40, 1), prior=[stats]), fit(*faint(40, 1), prior=[whole]))
    with pytest.raises(CalibrationError, match="the end of a bin"):
        detector.shorten(SHORT + 1)


def test_a_shortened_detector_learns_from_short_epochs_and_still_serves_as_a_prior():
    detector, (X, y), short = fit(*faint(40, seed=2)).shorten(SHORT), faint(600, seed=1), X_NEW[:, :, :SHORT]
    for start in range(0, len(y), 200):
        detector.partial_fit(X[start : start + 200, :, :SHORT], y[start : start + 200])
    check_statistics(detector.statistics(), 4)
    assert auc(detector, short) > auc(fit(X[:, :, :SHORT], y), short) - 0.01
    few = faint(40, seed=3)
    assert auc(fit(*few, prior=[detector.statistics()])) > auc(fit(*few)) + 0.02
