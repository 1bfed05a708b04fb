"""What `MixedEffects` can do. It stands apart so that a stored model opens without scikit-learn."""

from calibration.abilities import Abilities
from calibration.mixed import statistics

ABILITIES = Abilities(statistics=statistics)
