"""The one error that this package raises on purpose."""


class CalibrationError(ValueError):
    """Data or parameters that cannot be used. The message names the cause and the remedy."""
