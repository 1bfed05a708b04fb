"""Models store fingerprints, so the compiled smoothing behind them must stay that of SciPy's filter."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from bci_online.pipeline.shared_trials import _smooth_and_sum


@pytest.mark.parametrize(("length", "reach"), [(5000, 4), (2000, 0), (40, 14), (3, 14), (1, 4)])
@pytest.mark.parametrize("fault", [0.0, np.nan, -np.inf, 1e20])
def test_it_is_three_moving_means_and_their_running_total(length, reach, fault):
    expected = 3000 + 20 * np.random.default_rng(length).standard_normal(length)
    smooth, sums = expected.copy(), np.empty(length)
    smooth[length // 2], expected[length // 2] = fault, 0.0
    _smooth_and_sum(smooth, reach, sums)
    expected -= expected[0]
    for _ in range(3):
        expected = uniform_filter1d(expected, 2 * reach + 1)
    np.testing.assert_allclose(smooth, expected, atol=1e-8)
    np.testing.assert_allclose(sums, np.cumsum(expected), atol=1e-6)
