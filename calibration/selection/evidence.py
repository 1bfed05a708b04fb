"""What one model's scores say about attention."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from calibration.errors import CalibrationError


@dataclass(frozen=True)
class Evidence:
    """How a model's scores are distributed."""

    mean: float
    scale: float
    effect: float

    def to_json(self) -> dict[str, Any]:
        """Return plain numbers for a model file."""
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Any) -> Self:
        """Read what `to_json` wrote, or refuse."""
        try:
            return cls(*(float(stored[key]) for key in ("mean", "scale", "effect")))
        except (KeyError, TypeError, ValueError):
            raise CalibrationError("The model's selection statistics are damaged. Calibrate again.") from None
