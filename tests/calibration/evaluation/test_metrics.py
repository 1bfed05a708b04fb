import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from calibration import CalibrationError
from calibration.evaluation.auc_interval import serial_variance
from calibration.evaluation.metrics import auc, auc_influence, expected_calibration_error


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(-3, 3)), max_size=40))
def test_auc_matches_scikit_learn_with_ties(rows):
    y, scores = np.array([(0, 0), (1, 0), *rows]).T
    assert auc(y, scores) == pytest.approx(roc_auc_score(y, scores))


def test_auc_refuses_one_class():
    with pytest.raises(CalibrationError, match="both classes"):
        auc([1, 1], [0.1, 0.2])


def test_influence_is_the_effect_of_leaving_an_epoch_out():
    y, scores = (np.arange(40) % 4 == 0).astype(int), np.random.default_rng(0).integers(0, 9, 40)
    lost = np.array([auc(y, scores) - auc(np.delete(y, k), np.delete(scores, k)) for k in range(40)])
    assert auc_influence(y, scores) == pytest.approx(lost * np.where(y, 9 / 10, 29 / 30))


def test_serial_variance_matches_the_dense_sum():
    rng = np.random.default_rng(1)
    terms, onsets = rng.normal(size=50), rng.exponential(0.7, 50).cumsum()
    window = np.maximum(0, 1 - np.abs(onsets[:, None] - onsets) / 2.0)
    assert serial_variance(terms, onsets, 0.5) == pytest.approx(terms @ window @ terms)


def test_calibration_error_by_hand():
    error = expected_calibration_error([0, 0, 1, 0, 1], [0.22, 0.28, 0.25, 0.25, 1.0])
    assert error == pytest.approx(0)
    assert expected_calibration_error([0, 0, 0, 1], [0.1, 0.1, 0.9, 0.9]) == pytest.approx((0.1 + 0.4) / 2)
