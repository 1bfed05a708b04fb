"""How warnings and errors reach a caller in Python."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from bci_online.core.errors import RefusalError
from calibration.errors import CalibrationError

_CALLER = 4  # Past the generator, the context manager and the public function.


class BciWarning(UserWarning):
    """Something about the data or the result that you should know. The message says what to do.

    Examples
    --------
    >>> warnings.simplefilter("error", bci_online.BciWarning)
    """

    __module__ = "bci_online"


@contextmanager
def reporting() -> Iterator[list[str]]:
    """Yield a list whose texts become warnings, even after a failure. Every refusal is a `RefusalError`."""
    texts: list[str] = []
    try:
        yield texts
    except CalibrationError as error:
        raise RefusalError(str(error)) from None
    finally:
        for text in dict.fromkeys(texts):
            warnings.warn(text, BciWarning, stacklevel=_CALLER)
