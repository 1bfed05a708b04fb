"""`calibrate`, `load_model` and what a model does, beside the commands."""

import inspect
import pickle
import subprocess
import sys
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import bci_online
from bci_online import BciWarning, RefusalError
from bci_online.api import progress
from calibration import Detector, RobustLMM
from calibration.forms.linear import Linear
from tests.api.helpers import NAMES, command, epochs, raw
from tests.helpers import recording, rows, write_xdf


@dataclass(kw_only=True, eq=False, repr=False)
class Difference(Detector):
    gain: float = 1.0

    def _fit(self, X, y):
        self.weights_ = self.gain * (X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0))

    def _score(self, X):
        return np.einsum("nct,ct->n", X, self.weights_)

    def _compile(self):
        return Linear(n_times=self.n_times_, n_channels=self.n_channels_, weights=self.weights_.T, bias=0.0)


class Scrambled(Difference):
    def _compile(self):
        weights = self.weights_.reshape(self.n_times_, -1)
        return Linear(n_times=self.n_times_, n_channels=self.n_channels_, weights=weights, bias=0.0)


class Formless(Difference):
    def _compile(self):
        return self.weights_


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("api") / f"run{seed}_raw.fif" for seed in (0, 1)]
    for seed, path in enumerate(paths):
        raw(seed, named=True).save(path, fmt="double", verbose="error")
    return paths


@pytest.fixture(scope="module")
def model(files):
    return bci_online.calibrate(files[0], **NAMES)


def test_python_and_the_commands_give_the_same_numbers(files, tmp_path):
    options = {"channels": ["Pz", "Cz"], "early": True, "participant": "Zoë", "note": "dry", **NAMES}
    ours = bci_online.calibrate(files[0], **options)
    flags = "--target odd --nontarget standard --channels Pz,Cz --early --participant Zoë --note dry"
    summary, _ = command("calibrate", files[0], "-o", tmp_path / "m", *flags.split())
    theirs = bci_online.load_model(tmp_path / "m")
    assert (theirs.id, theirs.participant, theirs.note) == (ours.id, "Zoë", "dry")
    assert f"0 to {ours.window[1]:g} s" in summary
    table, said = command("score", files[1], "--model", tmp_path / "m", "--adapt")
    results = ours.score(files[1], adapt=True)
    assert (results.to_csv(), [repr(results)]) == (table, said)
    assert [float(row["score"]) for row in rows(table)] == [row.score for row in results]
    assert len(set(results.model)) > 1


def test_python_and_the_command_select_alike(tmp_path):
    fitted = bci_online.calibrate(
        recording(0, 30, n_channels=3, rate=128, amplitude=3.0), output=tmp_path / "m"
    )
    path = write_xdf(recording(1, 45, n_channels=3, rate=128, amplitude=3.0, text="HI"), tmp_path / "run.xdf")
    keys = "ABCDEFGHIJKLMNOPQRSTUVWXYZ12345678<_"
    chosen = fitted.select(path, grid=(6, 6), keys=keys, words=["hi"], config={"selection": {"items": 9}})
    (tmp_path / "words.txt").write_text("hi")
    flags = "--grid", "6x6", "--keys", keys, "--words", tmp_path / "words.txt"
    assert command("select", path, "--model", tmp_path / "m", *flags)[0] == chosen.to_csv()
    assert (chosen.item[:2].tolist(), chosen[1].text, chosen.summary.accuracy) == ([8, 9], "HI", 1)


def test_an_unwell_model_warns(model):
    noise = raw(1, 150).apply_function(lambda x: np.random.default_rng(0).normal(0, 3e-5, len(x)))
    with pytest.warns(BciWarning):
        assert model.score(noise).warnings


def test_a_raw_gives_what_its_file_gives_and_is_left_alone(model, files):
    given = raw(0, named=True)
    fitted = bci_online.calibrate([given], **NAMES)
    assert fitted.quality.auc == pytest.approx(model.quality.auc, abs=0.005)
    np.testing.assert_array_equal(given.get_data(), raw(0).get_data())
    assert np.corrcoef(fitted.score(raw(1, named=True)).score, model.score(files[1]).score)[0, 1] > 0.999


def test_results_are_rows_and_columns_and_go_into_pandas(model):
    results = model.score([raw(1), raw(2)])
    frame = pandas.DataFrame(results).drop(columns="detected")
    assert frame.equals(results.to_data_frame())
    assert list(frame.columns) == results.to_csv().splitlines()[0].split(",")
    assert frame.probability.tolist() == results.probability.tolist() == [r.probability for r in results]
    assert results.auc == pytest.approx(roc_auc_score(frame.marker == "target", frame.score))
    assert results.labels.tolist() == (frame.marker == "target").tolist()
    assert pickle.loads(pickle.dumps(results)) == results
    assert pickle.loads(pickle.dumps(model)).id == model.id


def test_keywords_go_over_configs_and_configs_over_presets(tmp_path):
    (file := tmp_path / "mine.toml").write_text("[calibration]\nband = [1, 12]\ndetector = 'svm'")
    config = [file, {"calibration": {"window": [0, 0.5]}}]
    fitted = bci_online.calibrate(raw(), preset="errp", config=config, detector="lda", early=False)
    assert (fitted.band, fitted.window, fitted.detector) == ((1, 12), (0, 0.5), "lda")


def test_a_prior_is_a_model_a_raw_or_a_path(model, files):
    by_model, by_raw, by_path = (
        bci_online.calibrate(raw(1, named=True), prior=prior, **NAMES).quality.auc
        for prior in (model, raw(0, named=True), [files[0]])
    )
    assert by_model == pytest.approx(by_raw, abs=0.01) == pytest.approx(by_path, abs=0.01)
    assert by_model != bci_online.calibrate(raw(1)).quality.auc


def test_the_simulators_recording_is_taken_with_its_channels():
    assert bci_online.calibrate(recording(), channels="Cz, Pz", detector="lda").channels == ("Cz", "Pz")


def test_a_warning_points_at_the_caller_and_reaches_the_command_line(model, files, tmp_path):
    with pytest.warns(BciWarning, match="was fitted on") as caught:
        results = model.score(files[0])
    assert (caught[0].filename, results.warnings) == (__file__, (str(caught[0].message),))
    model.save(tmp_path / "m")
    assert f"Warning: {results.warnings[0]}" in command("score", files[0], "--model", tmp_path / "m")[1]


def test_an_instance_of_our_detector_is_the_named_one_with_its_parameters():
    config = {"calibration": {"params": {"jitter": 0.03}}}
    named = bci_online.calibrate(raw(), config=config)
    assert bci_online.calibrate(raw(), detector=RobustLMM(jitter=np.float64(0.03))).id == named.id
    assert bci_online.calibrate(raw(), detector=RobustLMM).id == bci_online.calibrate(raw()).id != named.id


def test_a_users_detector_is_fitted_with_its_parameters(files, tmp_path):
    given = Difference(gain=2.0)
    doubled = bci_online.calibrate(files[0], detector=given, output=tmp_path / "m", **NAMES)
    plain = bci_online.calibrate(files[0], detector=Difference, report=tmp_path / "r.html", **NAMES)
    table = rows(command("score", files[1], "--model", tmp_path / "m")[0])
    np.testing.assert_allclose([float(row["score"]) for row in table], 2 * plain.score(files[1]).score, 1e-5)
    assert doubled.detector.endswith(".Difference")
    assert plain.id in (tmp_path / "r.html").read_text()
    assert not hasattr(given, "weights_")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recordings": epochs()}, "filter of these epochs cannot be repeated live"),
        ({"prior": epochs()}, "cannot be repeated live"),
        ({"recordings": np.zeros((3, 1000))}, "not a recording"),
        ({"recordings": []}, "No recording"),
        ({"recordings": raw(seconds=6)}, "Too few trials"),
        ({"recordings": raw(named=True)}, "Its markers are 'standard'"),
        ({"detector": Scrambled}, "does not give its scores"),
        ({"detector": Formless}, "compiles to a ndarray"),
        ({"detector": Detector}, "Cannot make a Detector"),
        ({"detector": LogisticRegression()}, "cannot be served"),
        ({"config": {"calibration": {"windw": 1}}}, "Did you mean 'window'"),
        ({"preset": "nothing"}, "no preset"),
        ({"output": "nowhere/m"}, "a folder that exists"),
    ],
)
def test_every_refusal_is_of_the_exported_class(options, message):
    with pytest.raises(RefusalError, match=message):
        bci_online.calibrate(**{"recordings": raw()} | options)


def test_a_model_overwrites_no_recording_and_a_stored_one_has_no_report(model, files, tmp_path):
    with pytest.raises(RefusalError, match="would be overwritten"):
        model.save(files[0])
    model.save(tmp_path / "m")
    with pytest.raises(RefusalError, match="holds none"):
        bci_online.load_model(tmp_path / "m").report(tmp_path / "r.html")


def test_a_bar_appears_only_in_a_terminal_and_only_after_a_while(monkeypatch, capsys):
    for terminal, patience, shown in ((False, 0, False), (True, 600, False), (True, 0, True)):
        monkeypatch.setattr(progress.Console, "is_terminal", terminal)
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(progress, "_PATIENCE_SECONDS", patience)
        bci_online.calibrate(raw())
        assert ("8/8" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    ("name", "function", "elsewhere"),
    [
        ("calibrate", bci_online.calibrate, set()),
        ("score", bci_online.Model.score, {"model", "output", "recordings"}),
        ("select", bci_online.Model.select, {"model"}),
        ("evaluate", bci_online.evaluate, {"detector", "style", "output"}),
    ],
)
def test_keywords_follow_the_flags_and_are_documented(name, function, elsewhere):
    flags = inspect.signature(getattr(import_module(f"bci_online.cli.{name}"), name))
    keywords = set(inspect.signature(function).parameters) - {"self"}
    assert set(flags.parameters) - keywords == elsewhere
    described = {
        word
        for line in function.__doc__.splitlines()
        if " : " in line
        for word in line.split(" : ")[0].replace(",", " ").split()
    }
    assert keywords <= described


def test_importing_the_package_imports_nothing_else():
    code = "import sys, bci_online; print(dir(bci_online), [m for m in sys.modules if 'bci_online.' in m])"
    root = Path(bci_online.__file__).parents[1]
    listed = subprocess.run(
        [sys.executable, "-S", "-c", code], capture_output=True, text=True, cwd=root
    ).stdout
    assert listed == f"{sorted([*bci_online.__all__, '__version__'])} []\n"


CHANGES = {
    "filtered to 2-12 Hz": lambda made: made.filter(2, 12, verbose="error"),
    "given a new reference,": lambda made: made.set_eeg_reference(verbose="error"),
    "given a new reference and filtered": lambda made: (
        made.set_eeg_reference(projection=True, verbose="error")
        .apply_proj(verbose="error")
        .filter(1, None, verbose="error")
    ),
}


@pytest.mark.parametrize("words", CHANGES)
def test_what_cannot_be_repeated_live_is_warned_of_also_from_a_file(tmp_path, words):
    changed = CHANGES[words](raw())
    changed.save(tmp_path / "a_raw.fif", verbose="error")
    for given in (changed, tmp_path / "a_raw.fif"):
        with pytest.warns(BciWarning, match=words):
            assert words in bci_online.calibrate(given).warnings[0]


def test_a_filter_that_is_wider_than_the_models_is_no_cause_for_a_warning():
    assert bci_online.calibrate(raw().filter(0.1, 40, verbose="error")).warnings == ()
