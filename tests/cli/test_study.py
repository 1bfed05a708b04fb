"""A study of several people takes one command each: to calibrate, to score, to evaluate and to inspect."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import bci_online
from bci_online.api.people import MODEL_SUFFIXES, files_for
from bci_online.cli import _make_app
from bci_online.pipeline.people import in_order_of_time
from tests.helpers import recording, rows, write_xdf

PEOPLE = ("ann", "bo", "cy")


def simulated(seed, seconds=100):
    return recording(seed, seconds, "oddball", n_channels=4, rate=128, amplitude=1.5)


def invoke(*arguments):
    return CliRunner().invoke(_make_app(), list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    for seed, person in enumerate(PEOPLE):
        (root / person).mkdir()
        write_xdf(simulated(seed), root / person / "run.xdf")
    return root


def test_each_person_gets_the_model_that_they_would_get_alone(study, tmp_path, caplog):
    (tmp_path / "di").mkdir()
    short = write_xdf(simulated(9, 6), tmp_path / "di" / "run.xdf")
    words = "--person", "[a-z]+(?=/run)", "-o", tmp_path / "models"
    printed = invoke("calibrate", study / "*" / "run.xdf", short, *words)
    assert sorted(path.name for path in (tmp_path / "models").iterdir()) == [f"{p}.model" for p in PEOPLE]
    assert "Warning: di: No model was made." in caplog.text
    alone = bci_online.calibrate(study / "bo" / "run.xdf", participant="bo")
    assert bci_online.load_model(tmp_path / "models" / "bo.model").id == alone.id
    assert alone.id in printed.splitlines()[1]


def test_one_model_of_several_people_is_warned_of(study):
    with pytest.warns(bci_online.BciWarning, match=r"those of 3 people \(ann, bo, cy\).*--person"):
        bci_online.calibrate(sorted(study.glob("*/run.xdf")), detector="diagonal-lda")


def test_no_name_leaves_the_folder_or_takes_another_s_file(tmp_path):
    files = files_for(["../x", "a/b", "a-b", "A b", "con", ".."], tmp_path / "out", MODEL_SUFFIXES)
    assert {file.parent for file in files.values()} == {tmp_path / "out"}
    assert len({file.name.casefold() for file in files.values()}) == 6
    assert files_for(["bo"], tmp_path / "day.model", MODEL_SUFFIXES) == {"bo": tmp_path / "day-bo.model"}


def test_several_recordings_are_scored_and_a_model_is_described(study, tmp_path):
    ann, bo = (study / person / "run.xdf" for person in PEOPLE[:2])
    prior = bci_online.calibrate(bo, participant="Bo")
    model = bci_online.calibrate(ann, participant="Ann", prior=prior, output=tmp_path / "ann.model")
    joined, alone = (
        rows(invoke("score", *each, "--model", tmp_path / "ann.model")) for each in ([ann, bo], [bo])
    )
    assert list(joined[0]) == [*alone[0], "recording"]
    assert joined[-len(alone) :] == [row | {"recording": "bo/run.xdf"} for row in alone]
    assert joined[0]["recording"] == "ann/run.xdf"
    described = invoke("inspect", tmp_path / "ann.model")
    for fact in (
        model.id,
        f"Priors:   {prior.id}",
        "Ann, its own trials",
        "Bo, as a prior",
        f"{model.quality.auc:.3f}",
    ):
        assert fact in described


def test_a_prior_is_measured_as_calibrate_would_use_it(study):
    found = bci_online.evaluate(sorted(study.glob("*/run.xdf")), scheme="prior", sizes=[40, 80])
    aucs = {(row.person, row.stage, row.detector): row.auc for row in found}
    assert aucs[None, "40", "robust-lmm + others"] > aucs[None, "40", "robust-lmm"]
    whole = simulated(0)
    first = replace(whole, markers=whole.markers[:80])
    others = [bci_online.calibrate(study / person / "run.xdf") for person in PEOPLE[1:]]
    later = bci_online.calibrate(first, prior=others).score(replace(whole, markers=whole.markers[80:]))
    assert aucs["ann", "80", "robust-lmm + others"] == pytest.approx(later.auc, abs=0.01)


def test_the_mean_has_an_interval_over_people(study):
    *people, mean = bci_online.evaluate(sorted(study.glob("*/run.xdf")), "diagonal-lda")
    interval = stats.ttest_1samp([row.auc for row in people], 0.5).confidence_interval()
    assert (mean.auc_low, mean.auc_high) == pytest.approx(np.clip(interval, 0, 1))


@pytest.mark.parametrize(
    ("names", "days", "order"),
    [
        (["day1/a", "day10/a", "day2/a", "day1/b"], [None] * 4, [0, 3, 2, 1]),
        (["day10", "day2", "day1"], [5, 5, 5], [2, 1, 0]),
        (["day1", "day2", "day3"], [3, 1, 2], [1, 2, 0]),
        (["day2", "day1", "day3"], [1, 2, None], [1, 0, 2]),
        (["pre", "post"], [None, None], [0, 1]),
    ],
)
def test_sessions_go_by_date_and_otherwise_by_number(names, days, order):
    dates = [day and datetime(2026, 1, day, tzinfo=UTC) for day in days]
    assert in_order_of_time(list(map(Path, names)), dates) == order


def test_the_order_of_sessions_is_shown(tmp_path, caplog):
    caplog.set_level("INFO")
    for day in (1, 2, 10):
        write_xdf(simulated(day, 30 + day), tmp_path / f"day{day}.xdf")
    words = "evaluate", tmp_path / "*.xdf", "--scheme", "sessions", "--detector", "diagonal-lda"
    assert "in order: day1.xdf, day2.xdf, day10.xdf." in invoke(*words)
    last = json.loads(invoke(*words, "--format", "json"))["results"][-1]
    assert last["test_targets"] + last["test_nontargets"] == len(simulated(10, 40).markers)
    assert "in order: day1.xdf, day2.xdf, day10.xdf." in caplog.text
