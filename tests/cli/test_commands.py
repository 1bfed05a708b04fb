import subprocess
import sys
from dataclasses import replace

import pytest
from sklearn.metrics import roc_auc_score

from bci_online.core.csv_text import to_csv
from bci_online.core.errors import RefusalError
from bci_online.storage.model_file import load_model, save_model
from tests.api.helpers import command
from tests.helpers import model, recording, results, rows, write_xdf
from tests.processes import run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds a model, a recording, and the recording with another sender's markers."""
    folder = tmp_path_factory.mktemp("commands")
    numbered = [
        m._replace(text="S  2" if m.text.startswith("target") else "S  1") for m in recording().markers
    ]
    write_xdf(recording(), folder / "run.xdf")
    write_xdf(replace(recording(), markers=numbered), folder / "numbered.xdf")
    save_model(model(), folder / "model")
    return folder


def auc(table):
    return roc_auc_score(
        [r["marker"].startswith("target") for r in table], [float(r["score"]) for r in table]
    )


def test_a_model_remembers_its_markers_and_channels(folder, tmp_path):
    flags = (
        "--target",
        "Stimulus/S  2",
        "--nontarget",
        "S1",
        "--channels",
        "cz, PZ",
        "--detector",
        "wavelet-lmm",
    )
    summary, _ = command("calibrate", folder / "numbered.xdf", "-o", tmp_path / "m", *flags)
    stored = load_model(tmp_path / "m")
    assert stored.id in summary
    assert stored.info.channels == ("Cz", "Pz")
    printed, _ = command(
        "score", folder / "numbered.xdf", "--model", tmp_path / "m", "-o", tmp_path / "out.csv"
    )
    table = rows((tmp_path / "out.csv").read_text())
    assert (printed, len(table)) == ("", len(recording().markers))
    assert {(r["marker"], r["model"]) for r in table} == {("S  1", stored.id), ("S  2", stored.id)}


def test_a_prior_is_a_model_or_a_recording(folder, tmp_path):
    short = write_xdf(recording(1, 12), tmp_path / "short.xdf")
    other = write_xdf(recording(2), tmp_path / "run.xdf")
    command("calibrate", short, "-o", tmp_path / "m", "--prior", folder / "model", "--prior", other)
    helped = load_model(tmp_path / "m")
    assert helped.info.provenance.priors == (model().id, "run.xdf")
    later = results(recording(1), helped)[100:]
    assert roc_auc_score([r.stimulus.label for r in later], [r.score for r in later]) > 0.8


def test_score_can_adapt(folder):
    table = rows(command("score", folder / "run.xdf", "--model", folder / "model", "--adapt")[0])
    assert {r["model"] for r in table[:60]} == {model().id}
    assert len({r["model"] for r in table}) == -(-len(table) // 60)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("calibrate numbered.xdf -o new", "Its markers are 'S  1' ("),
        ("calibrate run.xdf -o run.xdf", "would be overwritten"),
        ("calibrate run.xdf -o nowhere/new", "a folder that exists"),
        ("calibrate run.xdf -o new --detector best", "no detector 'best'"),
        ("calibrate run.xdf -o new --channels Cz,XX", "has no channel XX"),
        ("calibrate run.xdf -o new --detector lda --prior model", "takes no prior"),
        ("score missing.xdf --model model", "Cannot read"),
        ("score run.xdf --model run.xdf", "not a bci-online model"),
        ("score numbered.xdf --model model", "no stimulus"),
    ],
)
def test_a_refusal_names_the_cause(folder, monkeypatch, line, cause):
    monkeypatch.chdir(folder)
    with pytest.raises(RefusalError) as refusal:
        command(*line.split())
    assert cause in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("score numbered.xdf --model model", "no stimulus"),
        ("serve --model missing --port 0 --data-dir data", "Cannot read the model"),
    ],
)
def test_a_refusal_is_one_line_on_standard_error(folder, line, cause):
    refused = run(*line.split(), cwd=folder)
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (1, "", 1)
    assert cause in refused.stderr


def test_a_wrong_flag_is_one_line_too():
    refused = run("score", "--modle", "x")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert "--modle" in refused.stderr
    assert "bci-online score --help" in refused.stderr


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\r=1"])
def test_text_cannot_become_a_formula(text):
    (row,) = rows(to_csv(["marker", "score"], [[text, -1.5]]))
    assert row["score"] == "-1.5"
    assert row["marker"].replace("'", "") == text.replace("\r", "\\r")
    assert not any(cell.strip()[:1] in tuple("=+-@") for cell in row["marker"].split(";"))


def test_help_imports_nothing_heavy():
    listed = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bci_online", "--help"], capture_output=True, text=True
    )
    assert "calibrate" in listed.stdout
    imported = {line.split()[-1] for line in listed.stderr.splitlines()}
    assert not imported & {"numpy", "numba", "pydantic", "pylsl", "fastapi", "mne"}


@pytest.mark.parametrize(
    ("detector", "least"), [("wavelet-lmm", 0.85), ("mixed-effects", 0.80), ("robust-lmm", 0.88)]
)
def test_one_real_run_calibrates_for_the_next(data, tmp_path, detector, least):
    person = data / "corpus/speller/p8"
    command("calibrate", person / "run1_raw.fif", "-o", tmp_path / "m", "--detector", detector)
    table = rows(command("score", person / "run2_raw.fif", "--model", tmp_path / "m")[0])
    assert len(table) == 900
    assert auc(table) >= least
