"""`detected` and `threshold` on recordings, for new models and for those of earlier formats."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bci_online
from bci_online.core.errors import RefusalError
from bci_online.core.notices import Notice
from bci_online.pipeline.adaptation import AdaptationBatch
from bci_online.pipeline.verdicts import Verdicts
from bci_online.storage.model_file import decode_model, encode_model, save_model
from tests.helpers import model, recording, results, rows, write_xdf
from tests.processes import run

FORMATS = Path(__file__).parents[1] / "formats"


def shares(found):
    return [np.mean([r.detected for r in found if r.stimulus.label == k and r.score]) for k in (0, 1)]


@pytest.mark.parametrize("options", [{}, {"early": True}, {"detector": "wavelet-lmm"}])
def test_later_trials_give_what_was_promised(options):
    fitted = model(**options)
    promised, found = fitted.threshold(0.1), results(recording(1, 120), fitted, false_alarms=0.1)
    assert [r.detected for r in found] == [r.score and r.score > promised.score for r in found]
    alarms, hits = shares(found)
    assert 0.05 < alarms < 0.15
    assert promised.hit_interval[0] <= hits <= promised.hit_interval[1]


def test_the_command_adds_the_column_only_when_asked(tmp_path):
    save_model(model(), path := tmp_path / "m")
    file = write_xdf(recording(1), tmp_path / "r.xdf")
    done = run("score", file, "--model", path, "--false-alarms", 0.1)
    table, loaded = rows(done.stdout), bci_online.load_model(path)
    asked, plain = loaded.score(file, false_alarms=0.1), loaded.score(file)
    assert list(table[0]) == [*plain.columns, "detected"]
    assert [row["detected"] == "true" for row in table] == asked.detected.tolist()
    assert f"{asked.false_alarm_rate:.1%} of non-targets" in done.stderr
    assert {row.detected for row in plain} == {None}
    assert "detected" not in plain.to_csv()
    with pytest.raises(RefusalError, match="needs 2995 non-target trials"):
        loaded.score(file, false_alarms=0.001)
    with pytest.raises(RefusalError, match="for 10%"):
        loaded.score(file, false_alarms=10)


def test_a_flat_epoch_that_is_not_decided_is_still_not_learned_from():
    sound = results(recording())[0]._replace(epoch=np.zeros((2, 2)))
    flat = sound._replace(warning=Notice("flat or railed: Cz", "flat"))
    batch = AdaptationBatch()
    for result, size in ((flat, 0), (sound, 1)):
        undecided = Verdicts(false_alarms=1e-4).decide(result, model())
        batch.add(undecided)
        assert ("not decided" in undecided.warning, len(batch)) == (True, size)


def test_a_model_without_scores_gives_a_near_threshold_and_says_so():
    kept = {name: array for name, array in model().reference.items() if not name.startswith("scores.")}
    old = bci_online.Model(replace(model(), reference=kept, format_version=2))
    with pytest.warns(bci_online.BciWarning, match="approximate"):
        assert 0.05 < old.score(recording(1, 120), false_alarms=0.1).false_alarm_rate < 0.17


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_stored_models_of_earlier_formats_have_a_threshold(version):
    for path in (FORMATS / version / "models").iterdir():
        with pytest.warns(bci_online.BciWarning, match="earlier format"):
            assert bci_online.load_model(path).threshold(0.2).approximate


@pytest.mark.parametrize("name", ["scores.nontargets", "scores.targets", "scores.assumed"])
@pytest.mark.parametrize("array", [np.zeros(0), np.zeros((2, 2)), np.array([1e300])])
def test_damaged_scores_are_refused(name, array):
    with pytest.raises(RefusalError, match="damaged model"):
        decode_model(encode_model(replace(model(), reference=model().reference | {name: array})), "m")


def test_a_model_that_learns_from_its_selections_renews_its_threshold():
    learned = bci_online.Model(model()).select(recording(2, 50, labelled=False), grid="6x6", learn=True).model
    assert len(learned._stored.held_out.nontargets) > len(model().held_out.nontargets)
    assert 0.05 < learned.score(recording(1, 120), false_alarms=0.1).false_alarm_rate < 0.15
