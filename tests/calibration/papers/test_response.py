import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from calibration import CalibrationError
from calibration.evaluation.response import hotelling_test, response_test
from tests.calibration.detectors.helpers import oddball


def overlapping_noise(seed, n_epochs=120):
    """Epochs of 0.5 s every 0.05 s, with labels in runs: shuffling them would find a response in most."""
    rng = np.random.default_rng(seed)
    signal = lfilter([1], [1, -0.97], rng.normal(size=(2, 5 * n_epochs + 50)))
    starts = 5 * np.arange(n_epochs)
    y = np.repeat(rng.permutation(np.arange(n_epochs // 6) % 2), 6)
    return signal[:, starts[:, None] + np.arange(50)].swapaxes(0, 1), y, 100, 0, starts / 100


def test_hotellings_test_is_the_f_test_of_the_regression_on_the_labels():
    y = np.arange(40) % 4 // 3
    features = np.random.default_rng(0).normal(size=(40, 3)) + 0.5 * y[:, None]
    ratio = 40 * y.var() / np.linalg.lstsq(np.c_[np.ones(40), features], y, rcond=None)[1][0] - 1
    assert hotelling_test(features, y) == pytest.approx((38 * ratio, stats.f.sf(ratio * 36 / 3, 3, 36)))


@pytest.mark.parametrize(("n_channels", "interval"), [(4, 1.0), (4, 0.2), (40, 1.0)])
def test_a_response_is_found(n_channels, interval):
    X, y = oddball(120, n_channels)
    result = response_test(X, y, 128, 0, interval * np.arange(120), n_randomisations=39)
    assert (result.p_value, result.n_randomisations, result.overlapping) == (1 / 40, 39, interval < 0.8)
    assert result.held_out_p_value < 0.02


def test_overlapping_noise_gives_uniform_p_values():
    results = [response_test(*overlapping_noise(seed), n_randomisations=19) for seed in range(50)]
    for p_values in np.array([(r.p_value, r.held_out_p_value) for r in results if r.held_out_p_value]).T:
        assert stats.kstest(p_values, "uniform", alternative="greater").pvalue > 0.01
        assert np.mean(p_values <= 0.05) <= 0.12


def test_a_difference_before_the_stimulus_plays_no_part():
    X, y = oddball(80, size=0)
    X[y == 1, :, :32] += 100
    whole = response_test(X, y, 128, -0.25, np.arange(80), n_randomisations=19)
    assert whole == response_test(X[:, :, 32:], y, 128, 0, np.arange(80), n_randomisations=19)


def test_too_few_epochs_to_hold_out_and_flat_epochs_give_no_evidence():
    result = response_test(np.zeros((4, 2, 50)), [0, 0, 1, 1], 128, 0, np.arange(4), n_randomisations=9)
    assert (result.p_value, result.held_out_p_value) == (1, None)


def test_bad_input_is_refused():
    X, y = oddball(20)
    with pytest.raises(CalibrationError, match="one time for each"):
        response_test(X, y, 128, 0, [1, 2])
    with pytest.raises(CalibrationError, match="before the stimulus"):
        response_test(X, y, 128, -2, np.arange(20))
