"""The numbers behind the report's figures."""

from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import pointbiserialr
from sklearn.calibration import calibration_curve

from bci_online.analysis.report.scalp import draw_map, flat_places
from bci_online.sources.simulator.montage import head_position, montage
from calibration.evaluation.assess import assess
from calibration.evaluation.curves import learning_curve, reliability, signed_r_squared
from calibration.evaluation.schemes import Timeline


def test_signed_r_squared_matches_scipy():
    y = np.arange(80) % 2
    X = np.random.default_rng(0).normal(size=(80, 2, 3)) - y[:, None, None]
    X[:, 1] = 0
    expected = [-(pointbiserialr(y, sample).statistic ** 2) for sample in X[:, 0].T]
    np.testing.assert_allclose(signed_r_squared(X, y), [expected, [0, 0, 0]])


def test_reliability_matches_scikit_learn_and_joins_sparse_bins():
    rng = np.random.default_rng(1)
    stated = rng.random(2000)
    y = (rng.random(2000) < stated).astype(int)
    x, share, low, high = np.array(reliability(y, stated)).T
    np.testing.assert_allclose([share, x], calibration_curve(y, stated, n_bins=10))
    assert ((low < share) & (share < high)).all()
    assert len(reliability(y[:25], stated[:25])) <= 2


def test_the_learning_curve_climbs_to_the_assessment():
    y = (np.arange(400) % 4 == 0).astype(int)
    X = np.random.default_rng(2).normal(size=(400, 100)) + 0.2 * y[:, None]
    timeline = Timeline(y, np.arange(400.0), 0.8)

    def fit(train):
        weights = X[train].T @ (y[train] - y[train].mean())
        return SimpleNamespace(decision_function=lambda epochs: epochs @ weights)

    found = assess(fit, X, y, timeline.onsets, timeline.duration)
    sizes, areas, _, _ = np.array(learning_curve(fit, X, timeline, found)).T
    assert sizes == pytest.approx([40, 80, 160, 320])
    assert areas[0] < areas[2] < areas[3] == found.auc


def test_standard_names_land_where_they_belong():
    places = flat_places(["EEG CZ", "fpz", "T3", "C4", "Oz", "AUX"], {})
    assert set(places) == {0, 1, 2, 3, 4}
    expected = [(0, 0), (0, 0.9), (-0.9, 0), (0.45, 0), (0, -0.9)]
    np.testing.assert_allclose(list(places.values()), expected, atol=0.2)


def test_a_files_positions_win_in_any_unit_and_from_any_origin():
    sites = montage(32)
    mirrored = {name: 1000 * np.add(head_position(-x, y), (0, 0, 0.04)) for name, (x, y) in sites.items()}
    places = np.array(list(flat_places(list(sites), mirrored).values()))
    np.testing.assert_allclose(places, np.array(list(sites.values())) * (-1, 1) * 0.8 / 1.1, atol=1e-6)


@pytest.mark.parametrize(
    ("names", "smooth"),
    [("Fz Cz Pz Oz C3 C4 T3 T7", True), ("Fz Cz Pz C3", False), ("Fpz AFz Fz FCz Cz CPz Pz Oz", False)],
)
def test_a_map_is_interpolated_only_between_enough_electrodes(names, smooth):
    places, axes = np.array(list(flat_places(names.split(), {}).values())), Figure().add_subplot()
    drawn = draw_map(axes, places, places[:, 1], 1.0)
    assert len(axes.images) == smooth
    if smooth:  # The values rise towards the nose, and the image's rows run from the back.
        assert drawn.get_array()[44, 32] > 0.2 > -0.2 > drawn.get_array()[20, 32]
