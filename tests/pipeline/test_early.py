from functools import cache

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.storage.model_file import decode_model, encode_model
from calibration.evaluation.metrics import auc
from tests.helpers import model, recording, results


def fitted(seed=0, priors=(), rate=256, **calibration):
    settings = SessionSettings(calibration=calibration)
    return calibrate(cut_recordings([recording(seed, 20, rate=rate)], settings), settings, priors)


@cache
def early(detector="robust-lmm"):
    return fitted(
        early=True,
        detector=detector,
        params={"n_filters": 2, "energy": 1} if detector == "mixed-effects" else {},
    )


def area(scored):
    scored = [r for r in scored if r.score is not None]
    return roc_auc_score([r.stimulus.label for r in scored], [r.score for r in scored])


@pytest.mark.parametrize("detector", ["robust-lmm", "toeplitz-lda", "mixed-effects"])
def test_the_stored_model_scores_the_short_window_as_its_detector_does(detector):
    fit = early(detector)
    stored = decode_model(encode_model(fit.model), "m")
    assert 0.3 < stored.info.window[1] < 0.65
    assert stored.info.window == early().model.info.window
    scores = [r.score for r in results(recording(0, 20, rate=256), stored) if r.score is not None]
    expected = fit.detector.decision_function(fit.epochs.X)
    np.testing.assert_allclose(scores[: len(expected)], expected, atol=1e-2, rtol=1e-3)


def test_the_quality_is_that_of_the_short_window():
    fit = early()
    train, test = fit.assessment.folds[0]
    assert fit.epochs.X.shape[2] == fit.model.form.n_times
    held_out = fit.trainer(train).decision_function(fit.epochs.X[test])
    np.testing.assert_allclose(fit.assessment.scores[test], held_out)
    assert fit.model.info.quality.auc == auc(fit.epochs.y, fit.assessment.scores)
    assert np.abs(fit.epochs.onsets[train, None] - fit.epochs.onsets[test]).min() > 0.79


def test_an_early_model_adapts():
    scored = results(recording(0, 40), early().model, adaptation={"enabled": True, "every": 100})
    assert len({r.model for r in scored}) > 1
    assert area(scored) > area(results(recording(0, 40), early().model)) - 0.01


def test_an_early_model_is_a_prior_for_the_whole_window():
    info = fitted(1, [early().model]).model.info
    assert (info.window, info.warnings, len(info.provenance.priors)) == ((0, 0.8), (), 1)
    assert early("mixed-effects").model.statistics["times"][-1] > 0.75


def test_it_works_with_a_prior_an_odd_rate_and_an_early_start():
    fit = fitted(1, [model()], rate=1200, early=True, window=(-0.1, 0.8))
    info = decode_model(encode_model(fit.model), "m").info
    assert info.window[0] == -0.1
    assert info.window[1] < 0.65
    assert info.n_times(1200) == fit.epochs.X.shape[2]
