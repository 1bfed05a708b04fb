"""Detectors of event-related potentials, as scikit-learn classifiers.

The public surface is what `__all__` lists, and the forms in `calibration.forms`. A detector's class is
imported when it is first asked for, so importing this package loads neither NumPy nor scikit-learn.
"""

from typing import TYPE_CHECKING

from calibration.abilities import Abilities
from calibration.errors import CalibrationError
from calibration.registry import CLASS_NAMES, DETECTORS, detector_class, make_detector

if TYPE_CHECKING:
    from calibration.detectors.base import Detector
    from calibration.detectors.bayesian_lda import BayesianLDA
    from calibration.detectors.characteristic_signal import CharacteristicSignal
    from calibration.detectors.diagonal import DiagonalLDA, DiagonalQDA
    from calibration.detectors.kpca import KPCA
    from calibration.detectors.lda import LDA, ShrinkageLDA
    from calibration.detectors.mixed_effects import MixedEffects
    from calibration.detectors.nmf_multi_trial import NMFMultiTrial
    from calibration.detectors.nmf_single_trial import NMFSingleTrial
    from calibration.detectors.peak_features import PeakFeatures
    from calibration.detectors.robust_lmm import RobustLMM
    from calibration.detectors.sparse_lda import ASLDA, SparseLDA
    from calibration.detectors.spectral import Spectral
    from calibration.detectors.stepwise_lda import StepwiseLDA
    from calibration.detectors.subspace import Subspace
    from calibration.detectors.svm import SVM
    from calibration.detectors.t_cwt import TCWT
    from calibration.detectors.template import Template
    from calibration.detectors.toeplitz_lda import ToeplitzLDA
    from calibration.detectors.wavelet_lmm import WaveletLMM
    from calibration.detectors.xdawn_riemann import XdawnRiemann

__all__ = [
    "ASLDA",
    "DETECTORS",
    "KPCA",
    "LDA",
    "SVM",
    "TCWT",
    "Abilities",
    "BayesianLDA",
    "CalibrationError",
    "CharacteristicSignal",
    "Detector",
    "DiagonalLDA",
    "DiagonalQDA",
    "MixedEffects",
    "NMFMultiTrial",
    "NMFSingleTrial",
    "PeakFeatures",
    "RobustLMM",
    "ShrinkageLDA",
    "SparseLDA",
    "Spectral",
    "StepwiseLDA",
    "Subspace",
    "Template",
    "ToeplitzLDA",
    "WaveletLMM",
    "XdawnRiemann",
    "make_detector",
]


def __getattr__(name: str) -> type:
    if name == "Detector":
        from calibration.detectors.base import Detector

        return Detector
    if name not in CLASS_NAMES:
        raise AttributeError(f"module 'calibration' has no attribute {name!r}")
    return detector_class(CLASS_NAMES[name])


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
