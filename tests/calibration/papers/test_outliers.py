import numpy as np
import pytest

from calibration import CalibrationError
from calibration.features.outliers import find_outliers, find_outlying_sets
from tests.calibration.detectors.helpers import oddball


@pytest.mark.parametrize("n_channels", [1, 4, 32])
def test_artefacts_are_found_even_behind_a_larger_one(n_channels):
    X, y = oddball(150, n_channels)
    X[[10, 50, 90]] *= np.array([1000, 6, 6])[:, None, None]
    found = find_outliers(X, y, 128)
    assert found[[10, 50, 90]].all()
    assert found.sum() < 15
    np.testing.assert_array_equal(find_outliers(X * 1e-6, y, 128), found)


def test_a_rare_strong_response_is_not_taken_for_artefacts():
    X, y = oddball(200, size=30, every=40)
    assert not find_outliers(X, y, 128)[y == 1].any()


def test_an_epoch_is_judged_against_its_own_class():
    X, y = oddball(200, size=30, every=2)
    y[0] = 1 - y[0]
    assert find_outliers(X, y, 128)[0]


def test_each_class_keeps_half_however_wild_the_data():
    X, y = oddball(60)
    X *= 2.0 ** np.arange(60)[:, None, None]
    assert (np.bincount(y[~find_outliers(X, y, 128, threshold=1)]) >= np.bincount(y) / 2).all()


def test_flat_epochs_are_no_outliers():
    assert not find_outliers(np.zeros((8, 2, 50)), np.arange(8) % 2, 128).any()


@pytest.mark.parametrize(("names", "gain"), [("abcdefghij", 1.8), ("abc", 3)])
def test_a_noisy_data_set_is_rejected_whole_and_one_with_a_few_artefacts_is_not(names, gain):
    X, _ = oddball(300)
    sets = np.repeat(list(names), 300 // len(names))
    assert find_outlying_sets(X, sets, 128).size == 0
    X[sets == "c"] *= gain
    X[:5] *= 10
    assert list(find_outlying_sets(X, sets, 128)) == ["c"]


def test_bad_input_is_refused():
    X, y = oddball(20)
    with pytest.raises(CalibrationError, match="threshold"):
        find_outliers(X, y, 128, threshold=0)
    with pytest.raises(CalibrationError, match="variance"):
        find_outliers(X, y, 128, variance=99)
    with pytest.raises(CalibrationError, match="set of each epoch"):
        find_outlying_sets(X, [1, 2], 128)
