"""What all layers share. Importing it makes sure that ``calibration`` is our package."""

import sys
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path


def _import_our_calibration() -> None:
    """Go past a user's ``calibration.py``, which comes first on the path when it is in their folder."""
    ours = Path(__file__).parents[2] / "calibration" / "__init__.py"
    module = sys.modules.get("calibration")
    found = getattr(module, "__file__", None) if module else getattr(find_spec("calibration"), "origin", None)
    if not ours.is_file() or (found and Path(found).resolve() == ours.resolve()):
        return
    if module:
        raise ImportError(f"{found or 'calibration/'} has the name of a part of bci-online. Rename it.")
    if (spec := spec_from_file_location("calibration", ours)) and spec.loader:
        sys.modules["calibration"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules["calibration"])


_import_our_calibration()
