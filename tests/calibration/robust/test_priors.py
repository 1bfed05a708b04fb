import subprocess
import sys

import numpy as np
import pytest

from calibration import CalibrationError
from calibration.detectors.robust_lmm import RobustLMM
from calibration.robust.statistics import check_statistics, mix_channels, pick_channels
from tests.calibration.robust.helpers import RATE, X_NEW, assert_same_detector, auc, faint, fit

OTHER = faint(800, seed=10)
FEW = [faint(40, seed) for seed in range(4)]


@pytest.fixture(scope="module")
def prior():
    return fit(*OTHER).statistics()


def gain_from(*priors):
    return np.mean([auc(fit(*few, prior=priors)) - auc(fit(*few)) for few in FEW])


def test_a_prior_helps_a_short_calibration(prior):
    assert gain_from(prior) > 0.03


def test_a_prior_may_have_other_gains_and_another_rate(prior):
    gains = np.array([1e-6, 3e-6, 1e-5, 2e-7])[:, None]
    in_volts = fit(OTHER[0] * gains, OTHER[1]).statistics()
    assert_same_detector(fit(*FEW[0], prior=[in_volts]), fit(*FEW[0], prior=[prior]))
    assert gain_from(fit(*faint(800, 10, sfreq=250), sfreq=250).statistics()) > 0.03


def test_a_shuffled_prior_is_ignored(prior):
    shuffled = fit(OTHER[0], np.random.default_rng(0).permutation(OTHER[1])).statistics()
    assert abs(gain_from(shuffled)) < 0.005
    assert gain_from(shuffled, prior) > 0.03


def test_own_data_overrule_a_prior_of_the_wrong_sign():
    own, wrong = faint(240, seed=0), fit(-OTHER[0], OTHER[1]).statistics()
    assert auc(fit(*own, prior=[wrong])) > auc(fit(*own)) - 0.01


def test_statistics_cover_their_priors_and_count_each_once(prior):
    both = fit(*FEW[0], prior=[prior]).statistics()
    assert gain_from(both) > 0.03
    assert list(fit(*FEW[1], prior=[both, prior]).statistics()["own"]) == [1, 0, 0]


def test_statistics_give_the_detector_back_and_do_not_grow_with_the_epochs(prior):
    detector = RobustLMM(sfreq=RATE, tmin=-0.02, bin_width=0.04, jitter=0.01).fit(*FEW[0], prior=[prior])
    again = RobustLMM.from_statistics(detector.statistics())
    assert again.get_params() == detector.get_params()
    assert_same_detector(again, detector)
    assert {k: v.shape for k, v in fit(*FEW[0]).statistics().items()} == {
        k: v.shape for k, v in prior.items()
    }


def test_picked_channels_score_as_the_reordered_epochs_would(prior):
    order, detector = [2, 0, 3, 1], fit(*FEW[0], prior=[prior])
    picked = RobustLMM.from_statistics(pick_channels(detector.statistics(), order))
    np.testing.assert_allclose(
        picked.decision_function(X_NEW[:, order]), detector.decision_function(X_NEW), atol=1e-3
    )
    check_statistics(pick_channels(prior, [3, 1]), 2)
    with pytest.raises(CalibrationError, match="below 4"):
        pick_channels(prior, [4])


@pytest.mark.parametrize(
    "groups", [np.arange(800) // 200, np.arange(800) // 7, OTHER[1]], ids=["runs", "tiny", "one class each"]
)
def test_runs_of_one_person_are_as_good_as_pooled(groups):
    assert auc(fit(*OTHER, groups=groups)) > auc(fit(*OTHER)) - 0.005


def test_groups_may_differ_in_gain():
    (X, y), groups = OTHER, np.arange(800) // 200
    louder = X * np.array([1, 100, 0.01, 1])[groups, None, None]
    assert auc(fit(louder, y, groups=groups)) > auc(fit(X, y)) - 0.005


def test_a_flat_channel_on_either_side_does_no_harm(prior):
    mute = np.array([1, 0, 1, 1])[:, None]
    assert gain_from(fit(OTHER[0] * mute, OTHER[1]).statistics()) > 0.02
    X, y = FEW[0]
    assert auc(fit(X * mute, y, prior=[prior])) > auc(fit(X * mute, y))


def test_a_prior_may_have_a_shorter_or_a_longer_window(prior):
    assert gain_from(fit(OTHER[0][:, :, :64], OTHER[1]).statistics()) > 0.02
    (X, y), short = FEW[0], X_NEW[:, :, :64]
    assert auc(fit(X[:, :, :64], y, prior=[prior]), short) > auc(fit(X[:, :, :64], y), short)


def test_a_prior_calls_for_no_weight_on_a_channel_that_it_lacks(prior):
    stats = fit(*FEW[0], prior=[mix_channels(prior, np.diag([1.0, 1, 0, 1]))]).statistics()
    carried = stats["responses"][1]
    np.testing.assert_allclose(carried[:, [0, 1, 3]], prior["responses"][0][:, [0, 1, 3]], atol=1e-6)
    weights = np.linalg.solve(stats["lags"][0] + 0.01 * np.eye(4), carried.T)
    np.testing.assert_allclose(weights[2], 0, atol=1e-4)


def test_what_does_not_match_is_refused(prior):
    X, y = FEW[0]
    with pytest.raises(CalibrationError, match="4 channels, not 3"):
        fit(X[:, :3], y, prior=[prior])
    with pytest.raises(CalibrationError, match="windows that overlap"):
        RobustLMM(sfreq=RATE, tmin=-1).fit(X, y, prior=[prior])
    with pytest.raises(CalibrationError, match="groups"):
        fit(X, y, groups=[0, 1])


def test_damaged_statistics_are_refused(prior):
    stats = fit(*FEW[0], prior=[prior], positions=np.eye(4, 3) / 10).shorten(63).statistics()
    damages = [
        {"early_bins": np.array(27.0)},
        {"lags": -stats["lags"]},
        {"own": 0 * stats["own"]},
        {"counts": 0 * stats["counts"]},
    ]
    for name, value in stats.items():
        wrong = (np.stack([value, value]), value * np.nan, value + np.float64(1e40), value.astype(str))
        damages += [{name: each} for each in wrong]
    for name in set(stats) - {"clip", "positions", "early_bins"}:
        with pytest.raises(CalibrationError, match="missing"):
            check_statistics({key: stats[key] for key in stats if key != name}, 4)
    for damage in damages:
        with pytest.raises(CalibrationError):
            check_statistics(stats | damage, 4)


def test_checking_statistics_needs_only_numpy():
    code = "import sys, calibration.robust.statistics; print({'scipy', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
