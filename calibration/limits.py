"""Bounds that callers need without importing the maths."""

MIN_TRIALS = 5  # Of each class, for a cross-validated fit.
