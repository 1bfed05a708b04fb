"""The command `evaluate`, on simulated recordings in files."""

import json
import socket
import sys
from dataclasses import replace

import numpy as np
import pytest
from joblib.externals.loky import get_reusable_executor
from scipy import stats
from typer.testing import CliRunner

from bci_online.analysis.comparison.cohorts import read_cohorts
from bci_online.analysis.comparison.plan import plan_stages
from bci_online.analysis.comparison.request import Design
from bci_online.cli import _make_app
from bci_online.core.errors import RefusalError
from bci_online.core.markers import Marker
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import Trainer
from bci_online.sources.files import load_recording
from calibration.errors import CalibrationError
from calibration.evaluation.metrics import auc
from tests.helpers import recording, rows, write_xdf

SCHEMES = ("blocks", "curve", "draws", "split-half", "trials", "sessions", "people")
QUICK = ("--detector", "diagonal-lda")
TWO = ("--detector", "toeplitz-lda", *QUICK)


def simulated(seed):
    return recording(seed, 40, "oddball", n_channels=3, rate=128, amplitude=3.0)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Two recordings each of ann, bo and cy."""
    root = tmp_path_factory.mktemp("people")
    paths = [root / person / f"run{k}.xdf" for person in ("ann", "bo", "cy") for k in (1, 2)]
    for seed, path in enumerate(paths):
        path.parent.mkdir(exist_ok=True)
        write_xdf(simulated(seed), path)
    return paths


def invoke(*arguments):
    return CliRunner().invoke(_make_app(), ["evaluate", *map(str, arguments)], catch_exceptions=False).stdout


def evaluate(*arguments):
    return json.loads(invoke(*arguments, "--format", "json"), parse_constant=pytest.fail)


def column(found, name):
    return [row[name] for row in found["results"]]


def test_the_default_uses_the_folds_and_the_detector_of_calibrate(files):
    settings = SessionSettings()
    epochs = cut_recordings([load_recording(files[0])], settings)
    expected = Trainer("robust-lmm", epochs, settings.calibration).assess()
    (row,) = evaluate(files[0])["results"]
    assert (row["person"], row["detector"]) == ("ann", "robust-lmm")
    within = [auc(epochs.y[test], expected.scores[test]) for _, test in expected.folds]
    assert row["auc"] == pytest.approx(np.mean(within), abs=0.01)
    assert row["target_rate"] == np.mean(expected.scores[epochs.y == 1] > 0)
    assert (row["test_targets"], row["test_nontargets"]) == (epochs.y.sum(), np.sum(epochs.y == 0))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme_finds_the_response_and_nothing_in_shuffled_labels(files, scheme):
    repeats = ("--repeats", 3, "--sizes", "12:48") if scheme == "draws" else ()
    arguments = (*files, *QUICK, "--scheme", scheme, *repeats)
    real, shuffled = evaluate(*arguments), evaluate(*arguments, "--shuffle-labels")
    assert column(real, "people")[-1] == 3
    assert column(real, "auc")[-1] > 0.7
    assert column(shuffled, "auc")[-1] == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_fold_trains_on_what_it_tests(files, scheme):
    design = Design(scheme)
    for cohort in read_cohorts(files[: 4 if scheme == "people" else 2], SessionSettings(), design):
        epochs = cohort.epochs
        folds = [(s, fold) for s in plan_stages(cohort, design) for each in s.rounds for fold in each]
        assert folds
        for stage, (train, test) in folds:
            assert np.abs(epochs.onsets[train][:, None] - epochs.onsets[test]).min() >= epochs.duration
            if scheme == "sessions":
                assert train.max() < test.min()
            if scheme == "people":
                theirs = {"ann": {0, 1}, "bo": {2, 3}}[stage.person]
                assert set(epochs.groups[test]) == theirs == {0, 1, 2, 3} - set(epochs.groups[train])
                assert epochs.self_scaling


def test_people_are_the_pairs_of_the_mean_rows_test(files):
    found = evaluate(*files, *TWO, "--person", "file")
    *each, _, mean = found["results"]
    first, second = np.reshape([row["auc"] for row in each], (6, 2)).T
    assert (mean["person"], mean["versus"], mean["pairs"]) == (None, "toeplitz-lda", 6)
    assert mean["auc"] == pytest.approx(second.mean())
    assert mean["auc_p"] == pytest.approx(stats.wilcoxon((first - second).round(12)).pvalue)


def test_auto_is_a_detector_too(files):
    assert column(evaluate(*files[:2], "--detector", "auto", "--scheme", "sessions"), "auc")[0] > 0.7


def test_a_failing_detector_costs_the_others_nothing(files):
    found = evaluate(*files[:4], "--detector", "lda:cutoff=-1", *TWO)
    assert [error is None for error in column(found, "error")] == [False, True, True] * 3
    assert column(found, "versus")[-3:] == [None, None, "toeplitz-lda"]
    assert column(found, "auc")[1:3] == column(evaluate(*files[:2], *TWO), "auc")
    assert "cutoff=-1 is not valid" in found["warnings"][-1]


def test_a_person_with_too_little_is_skipped_with_a_warning(files):
    found = evaluate(*files[:3], *QUICK, "--scheme", "sessions")
    assert (column(found, "person"), column(found, "stage")) == (["ann"], ["2"])
    assert found["warnings"][-1].startswith("bo has")


def test_the_formats_agree_and_names_stay_text(files, tmp_path):
    name = "=[bold]x"
    (tmp_path / name).mkdir()
    arguments = (write_xdf(simulated(0), tmp_path / name / "run.xdf"), *TWO, "--response")
    found, table = evaluate(*arguments), invoke(*arguments)
    assert invoke(*arguments, "-o", tmp_path / "out.csv") == ""
    lines, (person,) = rows((tmp_path / "out.csv").read_text()), found["people"]
    assert [line["person"] for line in lines] == [f"'{name}"] * 2
    assert [float(line["peirce"]) for line in lines] == column(found, "peirce")
    assert float(lines[0]["box_m"]) == person["box_m"]["m"]
    assert float(lines[0]["response_p"]) == person["response"]["p_value"] < 0.05
    assert table.splitlines()[1].split()[:3] == [name, "toeplitz-lda", f"{column(found, 'auc')[0]:.3f}"]


def test_markers_and_channels_can_be_named(files):
    swapped = ("--target", "nontarget", "--nontarget", "target", "--channels", "Pz,Cz")
    (plain,), (other,) = (evaluate(files[0], *QUICK, *extra)["people"] for extra in ((), swapped))
    assert (other["targets"], other["channels"]) == (plain["nontargets"], ["Pz", "Cz"])


def test_reaction_times_label_the_trials_and_end_the_window(tmp_path):
    onsets, delays = 1 + 0.9 * np.arange(40), np.random.default_rng(0).permutation(np.linspace(0.3, 0.6, 40))
    markers = sorted([*(Marker(t, "go") for t in onsets), *(Marker(t, "key") for t in onsets + delays)])
    path = write_xdf(replace(simulated(0), markers=markers), tmp_path / "task.xdf")
    (person,) = evaluate(path, *QUICK, "--reaction-time", "go", "key")["people"]
    assert (person["targets"], person["nontargets"]) == (10, 10)
    assert 0.29 < person["window"][1] <= 0.3
    (config := tmp_path / "late.toml").write_text("[markers]\noffset = 0.1")
    (person,) = evaluate(path, *QUICK, "--reaction-time", "go", "key", "--config", config)["people"]
    assert 0.19 < person["window"][1] <= 0.2


def test_an_outlying_recording_is_tested_but_never_trained_on(files, tmp_path):
    clean = simulated(9)
    odd = write_xdf(replace(clean, samples=6 * clean.samples), tmp_path / "odd.xdf")
    common = (*QUICK, "--scheme", "people")
    found = evaluate(*files, odd, *common, "--reject-recordings")
    assert [len(person["outlying"]) for person in found["people"]] == [0, 0, 0, 1]
    assert column(found, "auc")[:3] == column(evaluate(*files, *common), "auc")[:3]
    assert column(found, "auc")[3] is not None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--detector nonsense", "no detector 'nonsense'"),
        ("--detector lda:colour=red", "no parameter 'colour'"),
        ("--detector lda:wavelet", "Write parameters as in"),
        ("--detector lda:sfreq=3", "follows from the recording"),
        ("--detector auto:cutoff=3", "takes no params"),
        ("--detector lda:cutoff=-1", "cutoff=-1 is not valid"),
        ("--sizes 100", "no meaning in the scheme blocks"),
        ("--scheme draws --sizes 100", "20:200"),
        ("--scheme curve --sizes 0,5000", "Give other --sizes"),
        ("--scheme people", "--person file"),
        ("--scheme sessions", "two or more recordings"),
        ("--person (", "regular expression"),
        ("--person nobody", "not found in"),
        ("--jobs 0", "-1 for every core"),
        ("--jobs 2 --scheduler tcp://127.0.0.1:1", "Give one of them"),
        ("--scheduler=", "is empty"),
        ("--reaction-time a b --target a", "makes its own labels"),
    ],
)
def test_refusals(files, arguments, message):
    with pytest.raises((RefusalError, CalibrationError), match=message):
        invoke(files[0], *arguments.split())


def test_a_copy_of_a_recording_counts_once(files, tmp_path):
    copy = write_xdf(simulated(0), tmp_path / "copy.xdf")
    alone = column(evaluate(files[0], *QUICK), "auc")
    for arguments in ((files[0], files[0]), (files[0], copy)):
        found = evaluate(*arguments, *QUICK)
        assert (column(found, "auc"), len(found["people"])) == (alone, 1)
        assert "count once" in found["warnings"][0]
    with pytest.raises(RefusalError, match=r"lacks epochs.*the same as trials"):
        invoke(files[0], copy, "--scheme", "people")


def test_different_headsets_in_one_folder_are_refused_with_the_remedy(tmp_path):
    first, second = simulated(0), simulated(1)
    renamed = replace(second, layout=replace(second.layout, labels=("a", "b", "c")))
    paths = write_xdf(first, tmp_path / "1.xdf"), write_xdf(renamed, tmp_path / "2.xdf")
    with pytest.raises(RefusalError, match="--person file"):
        invoke(*paths)
    assert column(evaluate(*paths, *QUICK, "--person", "file"), "person") == ["1.xdf", "2.xdf", None]


def test_processes_give_the_same_figures_with_progress_on_standard_error(files):
    done = CliRunner().invoke(_make_app(), ["evaluate", str(files[0]), *TWO, "--jobs=2", "--format=json"])
    get_reusable_executor(reuse=True).shutdown()
    assert column(json.loads(done.stdout), "auc") == column(evaluate(files[0], *TWO), "auc")
    assert "10/10" in done.stderr


def test_a_dask_cluster_gives_the_same_figures(files):
    distributed = pytest.importorskip("distributed")
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # Its HTTP port opens anyway.
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": no_dashboard}
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp://", **local) as cluster:
        remote = ("--scheduler", cluster.scheduler_address)
        with pytest.raises(RefusalError, match="has no worker"):
            invoke(files[0], *remote)
        cluster.scale(1)
        cluster.wait_for_workers(1)
        found = evaluate(*files[:3], *TWO, *remote)
        assert cluster.workers[0].state.executed_count >= 14
    assert column(found, "auc") == column(evaluate(*files[:3], *TWO), "auc")


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_is_refused(files, monkeypatch, listening):
    pytest.importorskip("distributed")
    monkeypatch.setattr("bci_online.analysis.comparison.runners._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        with pytest.raises(RefusalError, match="No Dask scheduler answers"):
            invoke(files[0], "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_without_dask_the_refusal_names_the_extra(files, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(RefusalError, match=r"bci-online\[dask\]"):
        invoke(files[0], "--scheduler", "tcp://127.0.0.1:1")
