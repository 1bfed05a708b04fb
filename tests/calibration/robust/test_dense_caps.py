import tracemalloc

import mne
import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from benchmarks import corpus
from calibration import CalibrationError, RobustLMM
from calibration.robust.patterns import complete_positions
from tests.calibration.detectors.helpers import assert_kernel_matches
from tests.calibration.robust.helpers import RATE, fit

MONTAGE = mne.channels.make_standard_montage("biosemi32")
SITES = np.array(list(MONTAGE.get_positions()["ch_pos"].values()))


def smooth_response(n_epochs, seed):
    """Return a response that is smooth on the scalp, in a background that says nothing of the geometry."""
    X, y = np.random.default_rng(seed).normal(size=(n_epochs, 32, 64)), np.arange(n_epochs) % 2
    pattern, wave = SITES[:, 1] / 0.1, np.exp(-(((np.arange(64) / RATE - 0.3) / 0.06) ** 2))
    return X + 0.13 * y[:, None, None] * np.outer(pattern, wave), y


def test_positions_help_and_come_from_a_montage():
    (X, y), (new, labels) = smooth_response(100, 0), smooth_response(600, 1)
    placed = fit(X, y, positions=SITES)
    without, helped = (roc_auc_score(labels, d.decision_function(new)) for d in (fit(X, y), placed))
    assert helped > without + 0.02
    assert_kernel_matches(placed, new[:10])
    epochs = mne.EpochsArray(X * 1e-6, mne.create_info(MONTAGE.ch_names, RATE, "eeg"), verbose="error")
    assert "positions" not in RobustLMM().fit(epochs, y).statistics()
    found = RobustLMM().fit(epochs.set_montage(MONTAGE), y).statistics()["positions"]
    np.testing.assert_allclose(found - found.mean(axis=0), SITES - SITES.mean(axis=0), atol=0.005)
    with pytest.raises(CalibrationError, match="in metres"):
        fit(X, y, positions=1000 * SITES)


def test_a_channel_without_a_position_joins_its_likest_neighbour():
    sites, covariance = SITES[:8].copy(), np.eye(8)
    sites[0], covariance[0, 5] = np.nan, 0.9
    np.testing.assert_array_equal(complete_positions(sites, covariance), SITES[[5, *range(1, 8)]])
    sites[:3] = np.nan
    assert complete_positions(sites, covariance) is None


def test_a_fit_needs_less_memory_than_its_epochs():
    X = np.random.default_rng(0).standard_normal((2000, 32, 204), dtype=np.float32)
    tracemalloc.start()
    fit(X, np.arange(2000) % 2, sfreq=256)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.8 * X.nbytes


def test_60_real_error_potentials_suffice(data):
    areas = []
    for folder in sorted((data / "wider" / "errp-speller").iterdir()):
        X, y, _, rate = corpus.epochs(folder)
        areas.append(roc_auc_score(y[:-70], fit(X[-60:], y[-60:], rate).decision_function(X[:-70])))
    assert np.mean(areas) > 0.8
