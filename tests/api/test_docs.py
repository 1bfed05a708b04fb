"""docs/python.md is true and whole."""

import inspect
import re
from pathlib import Path

import bci_online
import bci_online.client
import calibration
from tests.helpers import Service
from tests.surface.describe import IMPORTS

PAGE = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_examples_run(tmp_path, monkeypatch):
    """The last also shows that a service without a user's class serves that user's detector."""
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
    with Service(tmp_path, "--eeg", "none") as service:
        monkeypatch.chdir(tmp_path)
        exec(code.replace("http://127.0.0.1:8000", service.url), names := {"__name__": "__main__"})
    assert names["result"].model == names["own"].id
    assert names["evaluation"].auc.min() > 0.7


def test_all_that_is_public_is_listed():
    model = bci_online.Model
    functions = [bci_online.calibrate, bci_online.evaluate, model.score, model.select]
    public = {
        *(name for module in (bci_online, bci_online.client, calibration) for name in module.__all__),
        *(path.partition(":")[2] for path in IMPORTS),
        *(name for name in vars(model) if not name.startswith("_")),
        *(name for function in functions for name in inspect.signature(function).parameters),
    }
    assert public - set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", PAGE)))) == {"self"}
