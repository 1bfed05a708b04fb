"""Detectors by name. Each is imported when it is first asked for, so that the names cost nothing."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from calibration.abilities import Abilities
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

DETECTORS = tuple(_CLASSES)
CLASS_NAMES = {path.partition(".")[2]: name for name, path in _CLASSES.items()}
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
    if sfreq is None:
        raise CalibrationError(
            "The sampling rate is missing. Pass it in hertz, as in sfreq=256, or fit "
            f"{detector_class(name).__name__}() on an MNE Epochs."
        )
    return build_detector(name, params | {"sfreq": sfreq})


def build_detector(name: str, params: Mapping[str, Any]) -> "Detector":
    """Return the named detector with a user's parameters, `sfreq` among them, whatever their keys are."""
    detector = detector_class(name)()
    known = detector.get_params(deep=False)
    if unknown := sorted(set(params) - set(known)):
        raise CalibrationError(f"{name} has no parameter {unknown[0]!r}. It takes: {', '.join(known)}.")
    return detector.set_params(**params)


def detector_class(name: str) -> "type[Detector]":
    """Return the class of the named detector, or refuse."""
    if not isinstance(name, str) or name not in _CLASSES:
        raise CalibrationError(f"There is no detector {name!r}. Choose from: {', '.join(DETECTORS)}.")
    return getattr(import_module(_module_of(name)), _CLASSES[name].partition(".")[2])


def name_of(detector: type) -> str:
    """Return the name of one of our classes. A user's class gets its module and name, unlike any of ours."""
    name = CLASS_NAMES.get(detector.__name__)
    return name if name and detector_class(name) is detector else f"{detector.__module__}.{detector.__name__}"


def abilities_of(name: str) -> Abilities:
    """Return what the named detector declares. A name that is not ours, as in a user's model, has nothing.

    A detector whose models carry statistics declares in a module of its own, so no heavy import is needed.
    """
    if name not in _CLASSES:
        return Abilities()
    declaration = f"{_module_of(name)}_abilities"
    return import_module(declaration).ABILITIES if find_spec(declaration) else detector_class(name).abilities


def _module_of(name: str) -> str:
    return f"calibration.detectors.{_CLASSES[name].partition('.')[0]}"
