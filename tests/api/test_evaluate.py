"""`evaluate` from Python: on epochs, and with other people's classifiers."""

import json

import mne
import numpy as np
import pandas
import pytest
from mne.decoding import Vectorizer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import bci_online
from bci_online import BciWarning, RefusalError
from calibration import ShrinkageLDA
from tests.api.helpers import NAMES, command, epochs, raw

QUICK = "diagonal-lda"


def lda():
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5)


def auc(given, **options):
    return bci_online.evaluate(given, QUICK, **options)[0].auc


def test_python_and_the_command_give_the_same_table(tmp_path):
    raw().save(path := tmp_path / "run_raw.fif", verbose="error")
    found = bci_online.evaluate(mne.io.read_raw(path), [QUICK, "template"], scheme="curve", sizes=[40, 60])
    flags = "--detector", QUICK, "--detector", "template", "--scheme", "curve", "--sizes", "40,60"
    assert command("evaluate", path, *flags)[0] == f"{found}\n"
    theirs = json.loads(command("evaluate", path, *flags, "--format", "json")[0])["results"]
    assert [row["auc"] for row in theirs] == found.auc.tolist() == pandas.DataFrame(found).auc.tolist()
    assert (
        found.to_data_frame().stage.tolist() == [row.stage for row in found.rows] == ["40", "40", "60", "60"]
    )


def test_a_classifier_gets_the_figure_that_scikit_learn_gives():
    given = epochs(preload=True)
    X, y = given.get_data().reshape(len(given), -1) * 1e6, given.events[:, 2] == given.event_id["target"]
    (row,) = bci_online.evaluate(given, lda(), scheme="split-half")
    train, test = slice(round(row.train_epochs)), slice(-round(row.test_targets + row.test_nontargets), None)
    assert row.auc == pytest.approx(
        roc_auc_score(y[test], lda().fit(X[train], y[train]).decision_function(X[test]))
    )


def test_flat_pipelines_probabilities_and_our_own_instances_stand_side_by_side():
    mine = [lda(), make_pipeline(Vectorizer(), lda()), KNeighborsClassifier(15), KNeighborsClassifier(3)]
    found = bci_online.evaluate(epochs(), ["shrinkage-lda", ShrinkageLDA(), *mine])
    assert found.detector.tolist() == [
        "shrinkage-lda", "shrinkage-lda (2)", "LinearDiscriminantAnalysis",
        "Vectorizer+LinearDiscriminantAnalysis", "KNeighborsClassifier", "KNeighborsClassifier (2)",
    ]  # fmt: skip
    assert (found.auc[0], found.auc[2]) == (found.auc[1], found.auc[3])
    assert found.auc.min() > 0.6
    assert not hasattr(mine[0], "coef_")


def test_a_riemannian_pipeline_gets_three_dimensions_and_a_broken_one_a_warning():
    riemann = pytest.importorskip("pyriemann")
    good = make_pipeline(
        riemann.estimation.XdawnCovariances(1, estimator="oas"), riemann.tangentspace.TangentSpace(), lda()
    )
    with pytest.warns(BciWarning, match="bad failed.*n_neighbors"):
        found = bci_online.evaluate(epochs(), {"good": good, "bad": KNeighborsClassifier(-1)})
    assert (found[0].detector, found[0].auc > 0.7, found[1].auc) == ("good", True, None)


def test_files_of_epochs_give_what_the_object_gives_and_calibrate_refuses_them(tmp_path):
    given = epochs(preload=True)
    given.save(tmp_path / "run-epo.fif", verbose="error")
    given.export(tmp_path / "run.set", verbose="error")
    assert auc(tmp_path / "run-epo.fif") == pytest.approx(auc(given), abs=1e-3)
    assert auc(tmp_path / "run.set") == pytest.approx(auc(given), abs=0.05)
    for name in ("run-epo.fif", "run.set"):
        with pytest.raises(RefusalError, match="cannot be repeated live"):
            bci_online.calibrate(tmp_path / name)


def test_the_classes_of_epochs_are_found_by_name_by_code_or_by_the_greater_code():
    expected, named = auc(epochs()), epochs(raw(named=True), preload=True)
    assert auc(named, **NAMES) == auc(named, target=1, nontarget=2) == expected
    labels = (named.events[:, 2] == named.event_id["odd"]).astype(int)
    events = np.column_stack([np.arange(len(labels)), 0 * labels, labels])
    with pytest.warns(BciWarning, match="'1' was taken for the target"):
        found = auc(mne.EpochsArray(named.get_data(), named.info, events, verbose="error"))
    assert found == pytest.approx(expected, abs=0.05)


def test_resampled_epochs_keep_their_true_times():
    given = epochs(preload=True)
    counts = [bci_online.evaluate(each, QUICK)[0].train_epochs for each in (given, given.copy().resample(64))]
    assert counts[0] == pytest.approx(counts[1], abs=0.5)


def test_bad_channels_are_left_out_and_copied_epochs_count_once():
    given = epochs(preload=True)
    given.info["bads"] = [given.ch_names[0]]
    refiltered = given.copy().filter(None, 12, method="iir", verbose="error")[20:]
    with pytest.warns(BciWarning) as caught:
        (person,) = bci_online.evaluate([given, refiltered], QUICK).people
    assert (person.targets + person.nontargets, list(person.channels)) == (len(given), given.ch_names[1:])
    assert any("count once" in str(warning.message) for warning in caught)


def test_objects_in_memory_can_be_given_to_people():
    sets = [epochs(raw(seed)) for seed in range(3)]
    found = bci_online.evaluate(sets, QUICK, scheme="people", person=["ann", "bo", "ann"])
    assert found.person.tolist() == ["ann", "bo", None]
    assert found.auc.min() > 0.7


def test_a_configured_early_window_is_evaluated():
    assert auc(raw(), config={"calibration": {"early": True}}) != auc(raw())


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ([epochs(), raw(1)], {}, "only epochs"),
        ([epochs(), epochs(raw(1), preload=True).crop(0, 0.4)], {}, "differ in rate or window"),
        (epochs(), {"reaction_time": ("a", "b")}, "times of responses"),
        (epochs(raw(named=True)), {"target": "odd"}, "needs usable targets and non-targets"),
        (raw(), {"detectors": LinearRegression()}, "decision_function or predict_proba"),
        (raw(), {"scheme": "random"}, "no scheme"),
        (raw(), {"folds": 1}, "whole number from 2"),
        (raw(), {"person": ["a", "b"]}, "2 names for 1"),
    ],
)
def test_refusals(given, options, message):
    with pytest.raises(RefusalError, match=message):
        bci_online.evaluate(given, **options)
