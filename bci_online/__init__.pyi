# For editors and type checkers, which cannot follow the lazy imports of __init__.py.
from bci_online.api.calibrate import calibrate
from bci_online.api.evaluate import Evaluation, evaluate
from bci_online.api.export import read
from bci_online.api.model import Model, load_model
from bci_online.api.reporting import BciWarning
from bci_online.api.tables import Ranking, Results, Selections
from bci_online.core.errors import RefusalError

__version__: str
__all__ = [
    "BciWarning",
    "Evaluation",
    "Model",
    "Ranking",
    "RefusalError",
    "Results",
    "Selections",
    "calibrate",
    "evaluate",
    "load_model",
    "read",
]
