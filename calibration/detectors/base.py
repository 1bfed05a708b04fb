"""What every detector shares: the scikit-learn contract, and the checks on its input."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from calibration.checks import check_epochs, check_labels, require
from calibration.errors import CalibrationError
from calibration.forms import CompiledForm


@dataclass(kw_only=True, eq=False, repr=False)
class Detector(ClassifierMixin, BaseEstimator, ABC):
    """A two-class classifier of band-passed epochs, shaped (n_epochs, n_channels, n_times).

    A subclass is a dataclass with the same options as this one, whose fields are its parameters.

    Parameters
    ----------
    sfreq
        Sampling rate in hertz.
    tmin
        Time of an epoch's first sample, in seconds after the stimulus.
    """

    sfreq: float
    tmin: float = 0.0

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to epochs in the order of their recording, and labels: 1 for a target, else 0."""
        self._fit(*self._begin_fit(X, y))
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """Return a score for each epoch. Larger means target, and 0 is the decision boundary."""
        return self._score(self._like_fitted(X))

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return 1 for each epoch taken for a target, else 0."""
        return (self.decision_function(X) > 0).astype(int)

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return the logistic of the score, (n_epochs, 2). Only a model's probabilities are calibrated."""
        target = expit(self.decision_function(X))
        return np.column_stack([1 - target, target])

    def compile(self) -> CompiledForm:
        """Return the plain arrays from which a kernel computes `decision_function`."""
        check_is_fitted(self)
        return self._compile()

    def _begin_fit(self, X: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Check parameters and data, note the epochs' shape, and return the data as arrays."""
        require(isinstance(self.sfreq, Real) and self.sfreq > 0, "sfreq", self.sfreq, "a rate above 0 Hz")
        self._check_parameters()
        epochs = check_epochs(X)
        labels = check_labels(y, len(epochs))
        self.classes_ = np.array([0, 1])
        self.n_channels_, self.n_times_ = epochs.shape[1:]
        return epochs, labels

    def _like_fitted(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        epochs = check_epochs(X)
        if epochs.shape[1:] != (self.n_channels_, self.n_times_):
            raise CalibrationError(
                f"The epochs have {epochs.shape[1]} channels by {epochs.shape[2]} samples, but the detector "
                f"was fitted on {self.n_channels_} by {self.n_times_}. Cut them as for the fit."
            )
        return epochs

    def _check_parameters(self) -> None:
        """Refuse parameters that are out of range, with `require`."""

    @abstractmethod
    def _fit(self, X: np.ndarray, y: np.ndarray) -> None: ...

    @abstractmethod
    def _score(self, X: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _compile(self) -> CompiledForm: ...

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.classifier_tags.multi_class = False
        return tags
