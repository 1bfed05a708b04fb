"""Checks that liblsl is there. pylsl's wheels lack it on ARM Linux, older glibc and Windows on ARM."""

from importlib import import_module

from bci_online.core.errors import RefusalError


def require_liblsl() -> None:
    """Load liblsl, or refuse and say how to get it. Call it before importing anything that uses pylsl."""
    try:
        import_module("pylsl")
    except (RuntimeError, OSError):  # pylsl raises the first, whether it finds no library or a broken one.
        raise RefusalError(
            "This needs the LSL library, liblsl, and pylsl found none that works on this machine.\n"
            "Run `conda install -c conda-forge liblsl`, or download it from "
            "https://github.com/sccn/liblsl/releases and set PYLSL_LIB to the library's file."
        ) from None
