"""Follows both tutorials, with the commands and the code that their pages show."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from bci_online.sources.lsl.loopback import write_loopback_config
from tests.docs.pages import ROOT, blocks, tables
from tests.helpers import Service, wait_for
from tests.processes import COMMAND

HEADSET, MNE = "docs/tutorial-headset.md", "docs/tutorial-mne.md"
pytestmark = pytest.mark.timeout(600)


class Reader:
    """Types a page's commands in an empty folder, on an LSL network where there are no other streams."""

    def __init__(self, folder, cleanup):
        self.folder = folder
        self.cleanup = cleanup
        self.service = None
        self.simulator = None
        self.printed = {}
        self.env = os.environ | {
            "LSLAPICFG": str(write_loopback_config(folder)),
            "BROWSER": f"'{Path(sys.executable).as_posix()}' -c pass %s",
            "PYTHONPATH": os.pathsep.join(map(str, [ROOT, Path(__file__).parent / "stand_ins"])),
        }

    def type(self, line):
        if line.startswith("python -m pip install"):  # The tests run in such an install.
            return
        program, name, *arguments = shlex.split(line)
        assert program == "bci-online"
        if name == "serve":
            self.service = self.cleanup.enter_context(Service(self.folder, *arguments, env=self.env))
        elif name == "simulate":
            said = self.folder / "simulate.log"
            with said.open("w") as log:
                self.simulator = subprocess.Popen([*COMMAND, name, *arguments], env=self.env, stderr=log)
            self.cleanup.enter_context(self.simulator)
            self.cleanup.callback(self.simulator.kill)
            wait_for(lambda: "Streaming" in said.read_text())
        else:
            self.printed[name] = self.output(*COMMAND, name, *arguments)

    def output(self, *command):
        return subprocess.check_output(command, env=self.env, text=True)


@pytest.fixture
def reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as cleanup:
        yield Reader(tmp_path, cleanup)


def only(page, language):
    return [text for found, text in blocks(page) if found == language]


def test_the_student_checks_the_signal_and_connects_psychopy(reader):
    """What the student does in the browser is tested in tests/web."""
    for line in "".join(only(HEADSET, "sh")).splitlines():
        reader.type(line)
    (shown,) = only(HEADSET, "text")
    for line in shown.splitlines():
        assert re.search(re.sub(r" +[0-9.]+", " +-?[0-9.]+", line), reader.printed["streams"])
    session = reader.service.session()
    session.until_state("running")

    python = os.environ.get("BCI_ONLINE_TEST_PSYCHOPY")  # .ci/psychopy names a Python with the real one.
    reader.env["PYTHONPATH"] = str(ROOT) if python else reader.env["PYTHONPATH"]
    script = only(HEADSET, "python")[0].replace("http://127.0.0.1:8000", reader.service.url)
    printed = reader.output(python or sys.executable, "-c", script).splitlines()
    summary, *trials = (line.split() for line in printed if line.startswith(("AUC", "red", "white")))
    assert float(summary[1]) > 0.8
    assert [status for _, status, _ in trials] == ["ok"] * 20
    red, white = ([float(p) for colour, _, p in trials if colour == wanted] for wanted in ("red", "white"))
    assert np.mean(red) > np.mean(white) + 0.2


@pytest.mark.filterwarnings("ignore:run1_raw.fif. left out 1 of")
def test_the_researcher_gets_the_same_scores_offline_and_live(reader):
    names = {"__name__": "__main__"}
    for language, text in blocks(MNE):
        if language == "python":
            exec(text, names)
            continue
        reader.type(text.strip())
        if "replay" in text:
            reader.service.session().scores(len(names["offline"]))
            reader.service.stop()

    assert list(names["comparison"].detector) == ["robust-lmm", "mine"]
    assert names["comparison"].auc.min() > 0.7
    assert len(names["curve"]) == 4
    assert (reader.folder / "P01.html").exists()
    assert names["tomorrow"].quality.above_chance
    offline, epochs = names["offline"], names["epochs"]
    assert len(epochs) > 100
    np.testing.assert_allclose(names["probability"], offline.probability, atol=1e-3)
    assert 0.25 < epochs["odd"].average().get_peak(mode="pos")[1] < 0.5


def source(*patterns):
    paths = (path for pattern in patterns for path in (ROOT / "bci_online").rglob(pattern))
    text = "".join(path.read_text(encoding="utf-8") for path in paths)
    return re.sub(r'"\n\s+f?"', "", text)  # Joins a message that is written on several lines.


def test_the_warnings_that_the_student_looks_up_are_real():
    rows = [row for table in tables(HEADSET).values() for row in table]
    quoted = [
        part for row in rows for quote in re.findall('"(.*?)"', row[0]) for part in quote.split(" ... ")
    ]
    code = source("*.py", "timing.js")
    assert len(quoted) > 10
    assert [part for part in quoted if part not in code] == []


def test_the_controls_that_the_student_looks_for_are_real():
    controls = re.findall(r"\*\*([^*.]+)\*\*(?<!\.\*\*)", (ROOT / HEADSET).read_text(encoding="utf-8"))
    pages = source("index.html", "*.js")
    assert len(controls) > 10
    assert [name for name in controls if not re.search(f'[>"]{name}[<"]', pages)] == []
