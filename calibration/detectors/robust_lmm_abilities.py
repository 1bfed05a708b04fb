"""What `RobustLMM` can do. It stands apart so that a stored model opens without scikit-learn."""

from calibration.abilities import Abilities
from calibration.robust import provenance, statistics

ABILITIES = Abilities(
    groups=True, statistics=statistics, adapts=True, shortens=True, positions=True, sources=provenance
)
