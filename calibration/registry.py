"""Detectors by name. Each is imported when it is first asked for, so that the names cost nothing."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from calibration.errors import CalibrationError

if TYPE_CHECKING:
    from calibration.detectors.base import Detector

_CLASSES = {
    "robust-lmm": "robust_lmm.RobustLMM",
    "wavelet-lmm": "wavelet_lmm.WaveletLMM",
    "mixed-effects": "mixed_effects.MixedEffects",
    "aslda": "sparse_lda.ASLDA",
    "sparse-lda": "sparse_lda.SparseLDA",
    "stepwise-lda": "stepwise_lda.StepwiseLDA",
    "bayesian-lda": "bayesian_lda.BayesianLDA",
    "shrinkage-lda": "lda.ShrinkageLDA",
    "lda": "lda.LDA",
    "diagonal-lda": "diagonal.DiagonalLDA",
    "diagonal-qda": "diagonal.DiagonalQDA",
    "svm": "svm.SVM",
    "toeplitz-lda": "toeplitz_lda.ToeplitzLDA",
    "xdawn-riemann": "xdawn_riemann.XdawnRiemann",
    "t-cwt": "t_cwt.TCWT",
    "spectral": "spectral.Spectral",
    "template": "template.Template",
    "subspace": "subspace.Subspace",
    "peak-features": "peak_features.PeakFeatures",
    "nmf-single-trial": "nmf_single_trial.NMFSingleTrial",
    "nmf-multi-trial": "nmf_multi_trial.NMFMultiTrial",
    "characteristic-signal": "characteristic_signal.CharacteristicSignal",
    "kpca": "kpca.KPCA",
}

# The detectors whose models carry statistics, with the NumPy-only module that knows their arrays.
_STATISTICS = {"robust-lmm": "calibration.robust.statistics", "mixed-effects": "calibration.mixed.statistics"}

DETECTORS = tuple(_CLASSES)
DEFAULT_DETECTOR = "robust-lmm"


def make_detector(name: str = DEFAULT_DETECTOR, sfreq: float | None = None, **params: Any) -> "Detector":
    """Return the named detector, unfitted.

    Parameters
    ----------
    name
        One of `DETECTORS`.
    sfreq
        The epochs' sampling rate in hertz. Required.
    **params
        ``tmin``, the time of the first sample in seconds after the stimulus, and the detector's own.
    """
    if name not in _CLASSES:
        raise CalibrationError(f"There is no detector {name!r}. Choose from: {', '.join(DETECTORS)}.")
    if sfreq is None:
        raise CalibrationError("The sampling rate is missing. Pass it in hertz, as in sfreq=256.")
    module, _, attribute = _CLASSES[name].partition(".")
    detector = getattr(import_module(f"calibration.detectors.{module}"), attribute)(sfreq=sfreq)
    known = detector.get_params(deep=False)
    if unknown := sorted(set(params) - set(known)):
        raise CalibrationError(f"{name} has no parameter {unknown[0]!r}. It takes: {', '.join(known)}.")
    return detector.set_params(**params)


def takes_priors(name: str) -> bool:
    """Tell whether a detector's models carry statistics, and its fits can use them."""
    return name in _STATISTICS


def statistics_module(name: str) -> ModuleType:
    """Return the module that knows the arrays of a detector's statistics."""
    return import_module(_STATISTICS[name])
