"""From the scores of flashes to a choice among items."""

from calibration.selection.accumulator import Accumulator
from calibration.selection.evidence import Evidence
from calibration.selection.fit import fit_evidence

__all__ = ["Accumulator", "Evidence", "fit_evidence"]
