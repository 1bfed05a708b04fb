"""What one model's scores say about attention. A model file stores this."""

from bisect import bisect_right
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from calibration.errors import CalibrationError

N_EFFECTS = 16
CLIP = 2.5  # Deviations beyond either class's mean at which a score is cut off.
RECOVERY = 0.15  # Seconds: the time constant with which the response recovers from a target.

_VERSION = 1
_MOST_LAGS = 256
_LIMITS = {
    "mean": (-1e100, 1e100),
    "scale": (1e-100, 1e100),
    "effect": (0, 1e3),
    "spread": (1e-6, 1e3),
    "fatigue": (0, 1),
}


@dataclass(frozen=True)
class Evidence:
    """The distribution of a model's scores: ``(score - mean) / scale ~ N(a R y, R)``.

    `y` is the size of each flash's response: 0 unless it showed the attended item. `R` holds the
    correlation at each pair's lag. The same `R` spreads a target's response into its neighbours'
    scores, as it does for any matched filter in stationary noise.

    Attributes
    ----------
    mean, scale
        Of the score of a flash far from any target.
    effect, spread
        In a new selection, `a` is drawn from a normal of this mean and deviation, cut off at 0.
    lags, correlations
        The correlation between two scores, by the seconds between their onsets. The lags increase
        from 0. It is linear between them, and 0 from the last one on.
    fatigue
        A target `t` seconds after another has the size ``1 - fatigue * exp(-t / RECOVERY)``.
    """

    mean: float
    scale: float
    effect: float
    spread: float
    lags: tuple[float, ...] = (0.0,)
    correlations: tuple[float, ...] = (0.0,)
    fatigue: float = 0.0

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            _require(_between(getattr(self, name), low, high), name)
        lags, values = self.lags, self.correlations
        _require(0 < len(lags) <= _MOST_LAGS and all(_between(lag, 0, 60) for lag in lags), "lags")
        _require(lags[0] == 0 and all(later - lag > 1e-9 for lag, later in pairwise(lags)), "lags")
        _require(len(values) == len(lags) and all(_between(r, -1, 1) for r in values), "correlations")

    def standardize(self, score: float) -> float:
        """Return a score in deviations, cut off so that one artefact cannot decide a selection."""
        return min(max((score - self.mean) / self.scale, -CLIP), self.effect + CLIP)

    def correlation(self, lag: float) -> float:
        """Return the correlation of two scores whose onsets are `lag` seconds apart, 0 or more."""
        k = bisect_right(self.lags, lag)
        if k == len(self.lags):
            return 0.0
        share = (lag - self.lags[k - 1]) / (self.lags[k] - self.lags[k - 1])
        return (1 - share) * self.correlations[k - 1] + share * self.correlations[k]

    @cached_property
    def effects(self) -> np.ndarray:
        """`N_EFFECTS` equally likely values of the effect size."""
        normal = NormalDist(self.effect, self.spread)
        levels = np.linspace(normal.cdf(0), 1, 2 * N_EFFECTS + 1)[1::2]
        return np.array([normal.inv_cdf(level) for level in levels])

    def to_json(self) -> dict[str, Any]:
        """Return plain numbers and lists."""
        numbers = {name: getattr(self, name) for name in _LIMITS}
        return {"version": _VERSION, **numbers, "lags": [*self.lags], "correlations": [*self.correlations]}

    @classmethod
    def from_json(cls, stored: Any) -> Self:
        """Read what `to_json` wrote, or refuse. Keys that a later release added are ignored."""
        version = stored.get("version") if isinstance(stored, dict) else None
        if isinstance(version, int) and version > _VERSION:
            raise CalibrationError("The selection statistics are from a newer release. Upgrade bci-online.")
        _require(version == _VERSION, "version")
        values = {field.name: stored.get(field.name) for field in fields(cls)}
        for name in ("lags", "correlations"):
            _require(isinstance(values[name], list | tuple), name)
            values[name] = tuple(values[name])
        return cls(**values)


def _between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _require(condition: bool, name: str) -> None:
    if not condition:
        raise CalibrationError(f"The selection statistics have no valid {name!r}. Calibrate the model again.")
