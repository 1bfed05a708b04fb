"""Sets the process up for the service, on each operating system."""

import gc
import sys
import warnings
from contextlib import suppress

from threadpoolctl import threadpool_limits

from bci_online.engine.warmup import warm_up

_OPEN_FILES = (10_240, 4096, 2048)  # macOS allows no more than the first, and some of its versions less.


def allow_more_files() -> None:
    """Raise the limit on open files and sockets. macOS starts at 256, and a session holds about 32."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in _OPEN_FILES:
        allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with suppress(ValueError, OSError):
            if 0 <= soft < allowed:
                resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
            return


def silence_fastapi() -> None:
    """Hide a harmless warning for good. FastAPI hides it only briefly, in a way that other threads undo."""
    warnings.filterwarnings("ignore", "The '.*' attribute with value .* was provided to the `Field")


def tune_interpreter() -> None:
    """Set the interpreter up for short waits, once the engine's libraries are loaded."""
    warm_up()
    threadpool_limits(1)  # BLAS's threads would spin between epochs, and take longer to wake than to help.
    gc.freeze()  # A full collection of all that was imported would stop scoring for 100 ms.
