"""Parameters of the detectors whose features are the means around the samples that classify best."""

from dataclasses import dataclass

from calibration.detectors.base import Detector
from calibration.detectors.parameters import require_counts, require_number


@dataclass(kw_only=True, eq=False, repr=False)
class PeakOptions(Detector):
    """A detector on up to six peaks of the rate at which single samples classify.

    Parameters
    ----------
    channel
        ``"best"``, chosen by cross-validation, or a channel's index.
    top_features
        How many of the peaks to use. None chooses by cross-validation.
    drop
        How far a sample's classification rate may lie below its peak's and still join its region.
    """

    channel: int | str = "best"
    top_features: int | None = None
    drop: float = 0.1

    def _check_parameters(self) -> None:
        require_counts(self, "top_features")
        require_number(self, "drop", 0, 1)
