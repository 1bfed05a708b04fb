"""The command `rank`, `Model.rank`, and the tutorial's comparison."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import bci_online
from bci_online.storage.model_file import save_model
from tests.helpers import recording, rows, write_xdf
from tests.pictures import PICTURES, WANTED, rapid_model, series
from tests.processes import run

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    save_model(rapid_model(), path := tmp_path_factory.mktemp("rank") / "rapid.model")
    return path


def test_the_targets_come_first_and_labels_change_nothing(model_file, tmp_path):
    done = run("rank", write_xdf(series(), tmp_path / "plain.xdf"), "--model", model_file)
    table = rows(done.stdout)
    assert (list(table[0]), len(table)) == (["item", "probability", "flashes"], PICTURES)
    assert {int(row["item"]) for row in table[:WANTED]} == set(range(1, WANTED + 1))
    assert sum(float(row["probability"]) for row in table) == pytest.approx(WANTED, rel=0.2)
    assert sum(int(row["flashes"]) for row in table) == len(series().markers)
    assert "Warning" not in done.stderr

    model, adapting = bci_online.load_model(model_file), {"adaptation": {"enabled": True}}
    labelled = model.rank(write_xdf(series(None), tmp_path / "labelled.xdf"), config=adapting)
    assert labelled.to_csv() == done.stdout
    assert model.rank([tmp_path / "plain.xdf"] * 2).summary.flashes == 2 * labelled.summary.flashes


@pytest.mark.parametrize("marker", ["flash", "target", "flash/1+2"])
def test_flashes_that_name_no_single_picture_are_refused(model_file, tmp_path, marker):
    short = series(seconds=12)
    path = write_xdf(
        replace(short, markers=[m._replace(text=marker) for m in short.markers]), tmp_path / "a.xdf"
    )
    with pytest.raises(bci_online.RefusalError, match="nothing to rank"):
        bci_online.load_model(model_file).rank(path)


@pytest.mark.filterwarnings("ignore::bci_online.BciWarning")
@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_model_of_an_earlier_format_ranks(version, tmp_path):
    model = bci_online.load_model(ROOT / "tests" / "formats" / version / "models" / "robust-lmm.safetensors")
    spelled = recording(5, 16, n_channels=len(model.channels), rate=model.rate, amplitude=3.0)
    assert set(model.rank(write_xdf(spelled, tmp_path / "h.xdf")).item[:2]) == {
        2,
        8,
    }  # The column and row of H.


def test_the_tutorial_finds_the_targets_with_both_detectors():
    page = (ROOT / "docs" / "tutorial-pictures.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    for model in names["models"].values():
        assert sum(model.rank(names["search"]).item[:10] <= 10) >= 8
