"""docs/python.md is true and whole."""

import inspect
import re
from pathlib import Path

import bci_online
import bci_online.client
import calibration
from tests.helpers import Service
from tests.surface.describe import IMPORTS

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "python.md").read_text(encoding="utf-8")


def test_the_examples_run(tmp_path, monkeypatch):
    """With those of own-detector.md, since a service must serve a user's detector without its class."""
    pages = PAGE + (DOCS / "own-detector.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", pages, re.DOTALL))
    with Service(tmp_path, "--eeg", "none") as service:
        monkeypatch.chdir(tmp_path)
        exec(code.replace("http://127.0.0.1:8000", service.url), names := {"__name__": "__main__"})
        with bci_online.client.Client(service.url) as client:
            client.upload_model("mine.model")
            own, samples = names["model"], names["recording"].samples[:1280].T
            (result,) = client.score(own.id, samples, own.channels, onsets=[768])
    assert (result.status, result.model) == ("ok", own.id)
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
