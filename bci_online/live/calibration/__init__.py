"""A calibration inside a running session, from its first trial to its fit."""
