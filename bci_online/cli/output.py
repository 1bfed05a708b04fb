"""Tells the user of the command line what the Python API found."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bci_online.api.output import check_output, write_output
from bci_online.api.reporting import BciWarning
from bci_online.core.printable import printable

__all__ = ["check_output", "shown_warnings", "write_output"]


@contextmanager
def shown_warnings() -> Iterator[None]:
    """Write each of the API's warnings as a line that starts with "Warning:"."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, BciWarning):
            logging.getLogger(__name__).warning("Warning: %s", printable(str(message)))
        else:
            usual(message, category, *place, **more)

    with warnings.catch_warnings(action="always", category=BciWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        yield
