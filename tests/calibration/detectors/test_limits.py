"""Absurd parameters and sizes are refused clearly, and before any work."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration import DETECTORS, CalibrationError, make_detector
from calibration.registry import build_detector
from tests.calibration.detectors.helpers import oddball

X, Y = oddball(16, n_channels=2, sfreq=64, duration=0.4)
ABSURD = [1e7, 10**7, 10**400, -(10**7), 1e300, np.nan, -np.inf, 1j, "", b"1", [], [[1]], [0] * 10**4]
ABSURD += [{"name": 1}, np.ones(2), np.array(["a", "b"]), np.array(0.5), object()]


def parameters(name):
    return sorted(make_detector(name, sfreq=64).get_params(deep=False))


@pytest.mark.parametrize("name", DETECTORS)
def test_an_absurd_value_is_refused_briefly_and_by_name(name):
    for parameter in parameters(name):
        for value in ABSURD:
            if parameter == "random_state" and isinstance(value, int) and value > 0:
                continue
            with pytest.raises(CalibrationError, match=parameter) as refusal:
                build_detector(name, {"sfreq": 64, parameter: value}).fit(X, Y)
            assert len(str(refusal.value)) < 200


@pytest.mark.parametrize("key", ["name", "self", "params", "a__b", ""])
def test_any_key_that_is_no_parameter_is_refused(key):
    with pytest.raises(CalibrationError, match="has no parameter"):
        build_detector("lda", {"sfreq": 64, key: 1})


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.data())
def test_any_number_is_refused_or_gives_finite_scores(data):
    name = data.draw(st.sampled_from(DETECTORS))
    parameter = data.draw(st.sampled_from([key for key in parameters(name) if key != "sfreq"]))
    value = data.draw(
        st.sampled_from([None, True, 0, 1, 2, 1000, 100_000, 1e-300, 1e-4, 0.999, 1e6]) | st.floats()
    )
    try:
        detector = make_detector(name, sfreq=64, **{parameter: value}).fit(X, Y)
    except CalibrationError:
        return
    assert np.isfinite(detector.decision_function(X)).all()


@pytest.mark.parametrize(("name", "n_channels"), [("svm", 64), ("t-cwt", 256), ("aslda", 256)])
def test_a_fit_that_cannot_finish_is_refused_before_the_epochs_are_copied(name, n_channels):
    detector, shape = make_detector(name, sfreq=256), (9900, n_channels, 204)
    with pytest.raises(CalibrationError, match="cannot finish on 9,900 epochs"):
        detector.check_size(*shape)
    tracemalloc.start()
    with pytest.raises(CalibrationError, match="cannot finish"):
        detector.fit(np.broadcast_to(np.float32(1), shape), np.arange(9900) % 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


@pytest.mark.parametrize("name", DETECTORS)
def test_a_long_calibration_on_a_dense_cap_is_within_every_detectors_reach(name):
    make_detector(name, sfreq=512).check_size(3000, 64, 410)
    make_detector(name, sfreq=512).check_size(1200, 256, 410)
