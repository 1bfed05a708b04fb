"""The example in docs/own-detector.md runs, and its model works without the class."""

import re
from pathlib import Path

from sklearn.metrics import roc_auc_score

import bci_online
from bci_online.sources.simulator import simulate_recording

PAGE = Path(__file__).parents[3] / "docs" / "own-detector.md"


def test_the_example_gives_a_model_that_detects(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)),
        {"__name__": __name__},
    )
    results = bci_online.load_model("mine.model").score(simulate_recording("oddball", 40, seed=1))
    scored = [result for result in results if result.status == "ok"]
    assert roc_auc_score([r.marker == "target" for r in scored], [r.score for r in scored]) > 0.6
    assert {result.amplitude for result in scored} == {None}
