"""Lets any scikit-learn classifier take part in a comparison."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from calibration.detectors.base import Detector
from calibration.errors import CalibrationError
from calibration.forms import CompiledForm

_SUREST = 1e-300  # Forests and neighbours give probabilities of 0 and 1, which have no log odds.


@dataclass(kw_only=True, eq=False, repr=False)
class Classifier(Detector):
    """A scikit-learn classifier as a detector. One that refuses three dimensions gets each epoch as a row."""

    estimator: Any

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        try:
            self.flat_, self.estimator_ = False, self._fitted(X.copy(), y)
        except (ValueError, IndexError) as first:
            try:
                self.flat_, self.estimator_ = True, self._fitted(X.reshape(len(X), -1), y)
            except (ValueError, IndexError) as second:
                raise CalibrationError(f"On epochs: {first} On epochs as rows: {second}") from None

    def _fitted(self, X: np.ndarray, y: np.ndarray) -> Any:
        estimator = clone(self.estimator, safe=False)
        estimator.fit(X, y)
        return estimator

    def _score(self, X: np.ndarray) -> np.ndarray:
        X = X.reshape(len(X), -1) if self.flat_ else X
        if hasattr(self.estimator_, "decision_function"):
            scores = np.asarray(self.estimator_.decision_function(X), float).reshape(len(X), -1)
            return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores.reshape(len(X))
        others, targets = np.log(np.maximum(np.asarray(self.estimator_.predict_proba(X), float), _SUREST)).T
        return targets - others

    def _compile(self) -> CompiledForm:
        raise CalibrationError("A scikit-learn classifier has no form that can be served.")


def can_score(estimator: Any) -> bool:
    """Tell whether an object is a classifier that gives scores, and not only labels."""
    scores = hasattr(estimator, "decision_function") or hasattr(estimator, "predict_proba")
    return scores and hasattr(estimator, "fit") and not isinstance(estimator, type)


def classifier_label(estimator: Any) -> str:
    """Return the name of a classifier's class, or those of a pipeline's steps."""
    steps = [step for _, step in getattr(estimator, "steps", ()) if hasattr(step, "fit")]
    return "+".join(map(classifier_label, steps)) or type(estimator).__name__
