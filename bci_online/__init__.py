"""Real-time classifier service for event-related potentials.

`calibrate`, `load_model` and `evaluate` work on MNE objects and on files, `read` gives a file to MNE, and
`bci_online.client` talks to a running service. docs/python.md lists all that is public. The rest is private.
"""

# The client imports this file on Python 3.8 with no packages, so each name is imported when first used.
from importlib import import_module

__version__ = "0.3.0"

_MODULES = {
    "calibrate": "api.calibrate",
    "evaluate": "api.evaluate",
    "load_model": "api.model",
    "read": "api.export",
    "Evaluation": "api.evaluate",
    "Model": "api.model",
    "Ranking": "api.tables",
    "Results": "api.tables",
    "Selections": "api.tables",
    "BciWarning": "api.reporting",
    "RefusalError": "core.errors",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> "list[str]":
    return [*__all__, "__version__"]
