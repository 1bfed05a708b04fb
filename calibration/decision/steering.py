"""Keeps a threshold on its rate as the signal drifts, from the non-targets whose labels are told.

Each of them moves it a small step: up if it would pass, and down if not. The steps are in the ratio that
balances at the wanted rate, whatever the scores' distribution (Gibbs and Candes 2021).
"""

import math

_STEP = 0.03  # In deviations of the scores, for each deviation of a single trial's outcome.
_LOPSIDED = 0.25
_ENOUGH = 4.0  # Labels that one side should have had, going by the other, before their lack means anything.


class Steering:
    """How far a threshold has moved from its model's. A margin is a score less that, in deviations.

    Labels must be told whatever the decision was. Those of the false alarms alone would raise the threshold
    without end, so it goes back to the model's for as long as they look like that.
    """

    def __init__(self, false_alarms: float) -> None:
        self._rate = false_alarms
        self._step = _STEP / math.sqrt(false_alarms * (1 - false_alarms))
        self._shift = 0.0
        self._trials = [0, 0]  # The undetected and the detected.
        self._told = [0, 0]  # Of the undetected, only non-targets count: a list of mistakes has the misses.
        self.lopsided = False

    @property
    def shift(self) -> float:
        """The margin above which a trial is now detected."""
        return 0.0 if self.lopsided else self._shift

    def decide(self, margin: float) -> bool:
        """Tell whether a new trial is detected."""
        detected = bool(margin > self.shift)
        self._trials[detected] += 1
        return detected

    def tell(self, margin: float, detected: bool, label: int) -> float:
        """Learn from a trial's label, and return the step that it caused.

        The step goes by the present threshold and not by the decision, or many late labels would overshoot.
        """
        step = 0.0 if label else self._step * ((margin > self._shift) - self._rate)
        self._move(step, detected, label, 1)
        return step

    def retract(self, step: float, detected: bool, label: int) -> None:
        """Take back what `tell` did."""
        self._move(-step, detected, label, -1)

    def _move(self, step: float, detected: bool, label: int, count: int) -> None:
        self._shift += step
        self._told[detected] += count * (detected or not label)
        quiet, alarms = (told / max(trials, 1) for told, trials in zip(self._told, self._trials, strict=True))
        only_alarms = alarms * self._trials[0] >= 4 * _ENOUGH and quiet < _LOPSIDED * alarms
        no_alarms = quiet * self._trials[1] >= _ENOUGH and not alarms
        self.lopsided = only_alarms or no_alarms
