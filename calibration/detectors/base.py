"""What every detector shares: the scikit-learn contract, and the checks on its input."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from calibration.abilities import Abilities
from calibration.checks import check_epochs, check_labels, encode_labels, find_classes, require
from calibration.detectors.mne_epochs import EpochLayout, read_epochs
from calibration.errors import CalibrationError
from calibration.forms import CompiledForm

_UNSET = {"sfreq": None, "tmin": 0.0}
_OTHER_UNIT = 1e4  # Epochs this many times larger or smaller than the fit's are in another unit.


class _FromEpochs(float):
    """A rate or a start that a fit took from an MNE ``Epochs``, and that is therefore no parameter."""


@dataclass(kw_only=True, eq=False, repr=False)
class Detector(ClassifierMixin, BaseEstimator, ABC):
    """A two-class classifier of band-passed epochs, and the base class for a detector of your own.

    Every method takes its epochs as an array, (n_epochs, n_channels, n_times), or as an MNE ``Epochs``, of
    which it uses the EEG channels that are not marked bad, in microvolts.

    A subclass implements `_fit`, `_score` and `_compile`. If it has parameters, it declares them as the
    fields of a ``dataclass(kw_only=True, eq=False, repr=False)``. docs/own-detector.md has an example.

    Parameters
    ----------
    sfreq
        Sampling rate in hertz. An array needs it, and an ``Epochs`` brings its own.
    tmin
        Time of an epoch's first sample, in seconds after the stimulus. An ``Epochs`` brings its own.

    Attributes
    ----------
    abilities
        What the class can do besides fitting and scoring.
    classes_
        The non-target's label and the target's.
    n_channels_, n_times_
        The shape of one epoch.
    ch_names_
        The channels' names if the fit was on an ``Epochs``, or else None.
    """

    sfreq: float = None  # type: ignore[assignment]  # It is a number from the start of a fit.
    tmin: float = 0.0

    abilities: ClassVar[Abilities] = Abilities()
    _most_seconds: ClassVar[float] = 600  # For one fit on one core. A calibration makes six.
    _takes_float32: ClassVar[bool] = False  # Whether `_fit` and `_score` need no float64 copy of the epochs.

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to epochs in the order of their recording. The greater of the two labels is the target."""
        self._fit(*self._begin_fit(X, y))
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """Return a score for each epoch. Larger means target, and 0 is the decision boundary."""
        return self._score(self._like_fitted(X))

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the label, from `classes_`, that each epoch is taken to have."""
        is_target = self.decision_function(X) > 0
        return self.classes_[is_target.astype(int)]

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return the logistic of the score, (n_epochs, 2). Only a model's probabilities are calibrated."""
        target = expit(self.decision_function(X))
        return np.column_stack([1 - target, target])

    def compile(self) -> CompiledForm:
        """Return the plain arrays from which a kernel computes `decision_function`."""
        check_is_fitted(self)
        return self._compile()

    def check_size(self, n_epochs: int, n_channels: int, n_times: int) -> None:
        """Refuse, before any work, parameters that are not valid and a fit that would take far too long."""
        self._check_time_base(None)
        self._check_parameters()
        if (seconds := self._fit_seconds(n_epochs, n_channels, n_times)) > self._most_seconds:
            raise CalibrationError(
                f"{type(self).__name__} cannot finish on {n_epochs:,} epochs of {n_channels} channels with "
                f"these parameters: one fit would take about {seconds / 60:,.0f} minutes, and a calibration "
                "makes six. Use the default detector, or fewer epochs."
            )

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters as they were given, so without what a fit took from an ``Epochs``."""
        params = super().get_params(deep)
        taken = [name for name in _UNSET if isinstance(params.get(name), _FromEpochs)]
        return params | {name: _UNSET[name] for name in taken if hasattr(self, "classes_")}

    def _begin_fit(self, X: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Check parameters and data, note the epochs' layout, and return the epochs with labels 0 and 1."""
        data, layout = read_epochs(X)
        self._check_time_base(layout)
        shape = data.shape if isinstance(data, np.ndarray) and data.ndim == 3 else check_epochs(data).shape
        self.check_size(*shape)
        epochs, classes = check_epochs(data, self._takes_float32), find_classes(y)
        labels = check_labels(encode_labels(y, classes, len(epochs)), len(epochs))
        self.classes_ = classes
        self.n_channels_, self.n_times_ = epochs.shape[1:]
        self.ch_names_ = layout.ch_names if layout else None
        self._fitted_level = _level(epochs)
        return epochs, labels

    def _check_time_base(self, layout: EpochLayout | None) -> None:
        """Take `sfreq` and `tmin` from the layout where they were not given, and refuse a conflict."""
        given = self.get_params(deep=False)
        for name, unset in _UNSET.items():
            if layout and isinstance(given.get(name), Real | None) and given.get(name) == unset:
                setattr(self, name, _FromEpochs(getattr(layout, name)))
        valid = isinstance(self.sfreq, Real) and 0 < self.sfreq <= 1e6
        require(valid, "sfreq", self.sfreq, "the sampling rate in hertz, or fit on an MNE Epochs")
        require(
            isinstance(self.tmin, Real) and abs(self.tmin) <= 1000, "tmin", self.tmin, "a time in seconds"
        )
        if layout:
            layout.require_like(EpochLayout(self.sfreq, self.tmin, None), "the detector")

    def _like_fitted(self, X: ArrayLike) -> np.ndarray:
        """Return the epochs as an array, or refuse them if they were not cut as those of the fit."""
        check_is_fitted(self)
        data, layout = read_epochs(X)
        names = getattr(self, "ch_names_", None)
        if layout:
            layout.require_like(EpochLayout(self.sfreq, self.tmin, names), "the fitted detector")
        epochs = check_epochs(data, self._takes_float32)
        if epochs.shape[1:] != (self.n_channels_, self.n_times_):
            raise CalibrationError(
                f"The epochs have {epochs.shape[1]} channels by {epochs.shape[2]} samples, but the detector "
                f"was fitted on {self.n_channels_} by {self.n_times_}. Cut them as for the fit."
            )
        if (layout is None) != (names is None):
            self._check_unit(_level(epochs))
        return epochs

    def _check_unit(self, level: float) -> None:
        """Refuse an array in volts beside an ``Epochs``, as ``epochs.get_data()`` would give."""
        low, high = sorted([level, getattr(self, "_fitted_level", level)])
        if 0 < low < high / _OTHER_UNIT:
            raise CalibrationError(
                "These epochs are in another unit than those of the fit. An MNE Epochs is read in "
                "microvolts, so give an Epochs both times, or an array in microvolts."
            )

    def _check_parameters(self) -> None:
        """Refuse parameters that are out of range, with `require`."""

    def _fit_seconds(self, n_epochs: int, n_channels: int, n_times: int) -> float:
        """Return roughly how long a fit takes, if that grows much faster than the data."""
        return 0.0

    @abstractmethod
    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        """Fit to checked epochs and to labels 0 and 1. Keep the result in attributes that end in ``_``."""

    @abstractmethod
    def _score(self, X: np.ndarray) -> np.ndarray:
        """Return the scores, (n_epochs,), of checked epochs."""

    @abstractmethod
    def _compile(self) -> CompiledForm:
        """Return a form from `calibration.forms` that computes the same scores."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.classifier_tags.multi_class = False
        return tags


def _level(epochs: np.ndarray) -> float:
    return float(np.median(np.abs(epochs[:, :, -1])))
