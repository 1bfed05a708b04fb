"""The general forms, on arrays that no detector made: each kernel against its form's formula."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration import CalibrationError
from calibration.forms.quadratic import Quadratic
from calibration.forms.rbf import RBF
from calibration.forms.separable import Separable
from calibration.forms.tangent import Tangent
from tests.calibration.detectors.helpers import assert_same_scores, kernel_scores

SIZES = st.integers(1, 5)
SHAPE = {"n_times": 12, "n_channels": 3}
X = np.random.default_rng(0).normal(size=(6, 3, 12))


@given(SIZES)
def test_the_quadratic_kernel(count):
    normal = np.random.default_rng(count).normal
    form = Quadratic(
        **SHAPE,
        projections=normal(size=(count, 12, 3)),
        slopes=normal(size=count),
        curvatures=normal(size=count),
        bias=2,
    )
    z = np.einsum("ktc,nct->nk", form.projections, X)
    assert_same_scores(kernel_scores(form, X), z @ form.slopes + z**2 @ form.curvatures + 2)


@given(st.sets(st.integers(1, 11)), SIZES, SIZES, SIZES)
def test_the_separable_and_rbf_kernels(cuts, n_functions, n_filters, count):
    normal, starts = np.random.default_rng(count).normal, [0, *sorted(cuts)]
    front = {"spatial": normal(size=(n_filters, 3)), "temporal": normal(size=(n_functions, len(starts)))}
    bins = np.array([X[:, :, start:stop].mean(axis=2) for start, stop in pairwise([*starts, 12])])
    f = np.einsum("kb,bnc,jc->nkj", front["temporal"], bins, front["spatial"])
    front |= SHAPE | {"starts": starts, "bias": 2}
    (weights, squares), others, factors = (
        normal(size=(2, *f.shape[1:])),
        normal(size=(count, *f.shape[1:])),
        normal(size=count),
    )
    separable = Separable(**front, weights=weights, squares=squares, directions=others, curvatures=factors)
    expected = (
        np.sum(weights * f + squares * f**2, axis=(1, 2)) + np.einsum("dkj,nkj->nd", others, f) ** 2 @ factors
    )
    assert_same_scores(kernel_scores(separable, X), expected + 2)
    bumps = np.exp(-0.01 * np.sum((f[:, None] - others) ** 2, axis=(2, 3)))
    assert_same_scores(
        kernel_scores(RBF(**front, centres=others, weights=factors, gamma=0.01), X), bumps @ factors + 2
    )


ONES = np.ones((1, 1, 1))
FRONT = SHAPE | {"starts": [0, 4], "spatial": np.ones((1, 3)), "bias": 0}
MIXING = {"temporal": np.ones((1, 2))}
SOUND = {
    Separable: FRONT
    | MIXING
    | {"weights": ONES[0], "squares": ONES[0], "directions": ONES, "curvatures": [1]},
    RBF: FRONT | MIXING | {"centres": ONES, "weights": [1], "gamma": 1},
    Tangent: FRONT | {"prototypes": np.ones((1, 2)), "whitener": np.eye(2), "weights": np.eye(2)},
}


@pytest.mark.parametrize("form", SOUND)
@pytest.mark.parametrize("starts", [[1, 4], [-1, 4], [0, 0], [0, 12], [0, -(2**63)]])
def test_bins_that_leave_the_epoch_are_refused(form, starts):
    assert np.isfinite(kernel_scores(form(**SOUND[form]), X)).all()
    with pytest.raises(CalibrationError, match="bins"):
        form(**SOUND[form] | {"starts": starts})


@pytest.mark.parametrize(
    ("form", "change"), [(RBF, {"gamma": -1}), (Tangent, {"whitener": np.eye(3), "weights": np.eye(3)})]
)
def test_other_inconsistencies_are_refused(form, change):
    with pytest.raises(CalibrationError, match="inconsistent"):
        form(**SOUND[form] | change)
