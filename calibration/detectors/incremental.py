"""What the detectors that can go on learning share."""

from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from calibration.checks import UNKNOWN, check_epochs, encode_labels, find_classes
from calibration.detectors.base import Detector
from calibration.detectors.mne_epochs import read_epochs
from calibration.errors import CalibrationError


class IncrementalDetector(Detector):
    """A detector with `partial_fit`."""

    def partial_fit(self, X: ArrayLike, y: ArrayLike, classes: ArrayLike | None = None) -> Self:
        """Learn from more epochs. On an unfitted detector this is `fit`, on the epochs whose label is known.

        Parameters
        ----------
        y
            Labels from `classes_`. A -1 means unknown, unless it is one of the classes.
        classes
            The two labels. They are needed only in the first call, and only if one of them is -1.
        """
        if not hasattr(self, "classes_"):
            return self._fit_first(X, y, classes)
        if classes is not None and find_classes(classes).tolist() != self.classes_.tolist():
            raise CalibrationError(f"classes is not {self.classes_.tolist()}, as in the fit. Leave it out.")
        epochs = self._like_fitted(X)
        self._update(epochs, encode_labels(y, self.classes_, len(epochs), unknown=True))
        return self

    def _fit_first(self, X: ArrayLike, y: ArrayLike, classes: ArrayLike | None) -> Self:
        data, layout = read_epochs(X)
        epochs = check_epochs(data, self._takes_float32)
        given = np.asarray(y, dtype=object).ravel()
        pair = find_classes(given[given != UNKNOWN].tolist() if classes is None else classes)
        labels = encode_labels(y, pair, len(epochs), unknown=True)
        known = labels != UNKNOWN
        self._check_time_base(layout)
        self.fit(epochs[known], pair[labels[known]])
        self.ch_names_ = layout.ch_names if layout else None
        return self

    @abstractmethod
    def _update(self, X: np.ndarray, y: np.ndarray) -> None:
        """Fold checked epochs into the fitted detector. The labels are 0, 1 and `UNKNOWN`."""
