"""A yes or no for each trial, at a chosen rate of false alarms. It needs no more than NumPy."""

from calibration.decision.steering import Steering
from calibration.decision.threshold import HeldOut, Threshold, needed_nontargets

__all__ = ["HeldOut", "Steering", "Threshold", "needed_nontargets"]
