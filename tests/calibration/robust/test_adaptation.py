import numpy as np
import pytest

from calibration import CalibrationError
from calibration.detectors.robust_lmm import RobustLMM
from calibration.robust.statistics import check_statistics
from tests.calibration.robust.helpers import X_NEW, assert_same_detector, auc, faint, fit

FIRST = faint(400, seed=0)
X, Y = faint(900, seed=1)
UNKNOWN = np.full_like(Y, -1)


def adapted(detector, epochs, labels):
    for start in range(0, len(labels), 60):
        detector.partial_fit(epochs[start : start + 60], labels[start : start + 60])
    check_statistics(detector.statistics(), 4)
    return detector


def spread(detector, epochs=X_NEW):
    return detector.decision_function(epochs).std()


def test_labelled_batches_are_worth_what_one_fit_to_them_is():
    few = faint(40, seed=2)
    whole = fit(np.concatenate([few[0], X]), np.concatenate([few[1], Y]))
    detector = adapted(fit(*few), X, Y)
    assert auc(detector) > auc(whole) - 0.005 > auc(fit(*few))
    assert spread(detector) == pytest.approx(spread(whole), rel=0.15)


def test_an_old_response_is_forgotten():
    detector = fit(-X, Y, groups=np.arange(900) // 300)
    for seed in (2, 3):
        adapted(detector, *faint(900, seed))
    assert auc(detector) > auc(fit(*FIRST)) - 0.03


def test_unlabelled_epochs_teach_a_new_source_of_noise():
    def noisy(epochs, seed):
        return epochs + np.array([2, 0, 2, 0])[:, None] * faint(len(epochs), seed)[0][:, :1, ::-1]

    new = noisy(X_NEW, 5)
    assert auc(adapted(fit(*FIRST), noisy(X, 6), UNKNOWN), new) > auc(fit(*FIRST), new) + 0.01


def test_a_change_of_gain_is_followed():
    detector = adapted(fit(*FIRST), 2 * X, UNKNOWN)
    assert spread(detector, 2 * X_NEW) == pytest.approx(spread(fit(*FIRST)), rel=0.2)


@pytest.mark.parametrize("labels", [Y[:300], UNKNOWN[:300]], ids=["labelled", "unlabelled"])
@pytest.mark.parametrize("size", [0, 100, 1e6], ids=["flat", "swings", "railing"])
def test_a_stretch_of_artefacts_does_not_wreck_the_model(size, labels):
    artefacts = size * np.random.default_rng(0).normal(size=X[:300].shape).cumsum(axis=2)
    before, after = fit(*FIRST), adapted(fit(*FIRST), artefacts, labels)
    assert auc(after) > auc(before) - 0.005
    assert spread(after) == pytest.approx(spread(before), rel=0.15)


def test_an_update_by_way_of_statistics_is_the_same_and_leaves_them_alone():
    detector = fit(*FIRST, prior=[fit(X, Y).statistics()])
    stats, labels = detector.statistics(), np.where(Y[:60], 1, -1)
    restored = RobustLMM.from_statistics(stats).partial_fit(X[:60], labels)
    assert_same_detector(RobustLMM.from_statistics(stats), detector)
    assert_same_detector(restored, detector.partial_fit(X[:60], labels))


def test_an_epoch_counts_for_its_weight():
    def after(epochs, labels, weights):
        detector = RobustLMM.from_statistics(first).partial_fit(epochs, labels, sample_weight=weights)
        return detector.statistics()

    first, ones = fit(*FIRST).statistics(), np.ones(60)
    plain = after(X[:60], Y[:60], None)
    halves = after(np.tile(X[:60], (2, 1, 1)), np.tile(Y[:60], 2), np.tile(ones / 2, 2))
    ignored = after(np.concatenate([X[:60], 2 * X[60:120]]), np.r_[Y[:60], ones], np.r_[ones, 0 * ones])
    for name, value in plain.items():
        np.testing.assert_allclose(halves[name], value, atol=1e-6)
        np.testing.assert_allclose(ignored[name], value, atol=1e-6)
    with pytest.raises(CalibrationError, match="60 numbers from 0 to 1"):
        after(X[:60], Y[:60], 2 * ones)


def test_bad_labels_are_refused():
    for labels in (Y[:5], Y[:60] + 1):
        with pytest.raises(CalibrationError, match="label"):
            fit(*FIRST).partial_fit(X[:60], labels)
