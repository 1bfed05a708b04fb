"""The command `select`, on simulated and real EEG."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from bci_online.cli.select import select
from bci_online.core.errors import RefusalError
from bci_online.core.results import Result
from bci_online.core.settings import SelectionSettings, SessionSettings
from bci_online.engine.selector import Selector
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.scoring import score_recording
from bci_online.sources.files import load_recording
from bci_online.storage.model_file import save_model
from calibration.evaluation.metrics import expected_calibration_error
from tests.helpers import model, recording, rows, write_xdf
from tests.processes import run

HI = {"seconds": 33, "text": "HI", "amplitude": 1.5}  # Items 8 and 9, of 120 flashes each.


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("select")
    save_model(model(), folder / "model.bci")
    return write_xdf(recording(**HI), folder / "hi.xdf"), folder / "model.bci"


def test_prints_a_row_for_each_selection_and_a_summary(files):
    done = run("select", files[0], "--model", files[1], "--grid", "6x6")
    assert done.stdout.splitlines()[0] == "selection,item,confidence,flashes,decided", done.stderr
    found = [(row["selection"], row["item"], row["decided"]) for row in rows(done.stdout)]
    assert found == [("1", "8", "true"), ("2", "9", "true")]
    assert "2 of 2 right: 5.17 bits" in done.stderr


def test_flags_override_a_config(files, tmp_path, capsys):
    config = tmp_path / "config.toml"
    config.write_text("[selection]\nitems = 12\nmin_flashes = 100\nmax_flashes = 110")
    select(*files, grid="6x6", config=[config])
    assert [(r["item"], r["flashes"]) for r in rows(capsys.readouterr().out)] == [("8", "100"), ("9", "100")]
    select(*files, item_prior="0," * 11 + "1", config=[config])
    assert [(r["item"], r["decided"]) for r in rows(capsys.readouterr().out)] == [("12", "false")] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give --grid"),
        ({"grid": "6x6", "items": 36}, "exclude each other"),
        ({"grid": "six"}, "as in --grid 6x6"),
        ({"grid": "6x6", "confidence": 95}, "less than 1"),
        ({"items": 12, "item_prior": "1,2"}, "12 weights"),
        ({"items": 9}, "do not fit 9 items. The recording has codes 1 to 12"),
    ],
)
def test_refusals_name_the_remedy(files, options, message, capsys):
    with pytest.raises(RefusalError, match=message):
        select(*files, **options)
    assert not capsys.readouterr().out


def test_flashes_without_codes_are_refused(files, tmp_path):
    markers = [marker._replace(text="flash") for marker in recording(**HI).markers]
    with pytest.raises(RefusalError, match="flash/3"):
        select(write_xdf(replace(recording(**HI), markers=markers), tmp_path / "a.xdf"), files[1], grid="6x6")


def test_a_grid_that_is_too_large_is_warned_of(files, caplog):
    with caplog.at_level(logging.WARNING):
        select(*files, grid="7x7")
    assert "only 12 of the 14 codes" in caplog.text


def test_keys_add_their_columns_and_a_file_gives_words(files, tmp_path, capsys):
    (tmp_path / "words.txt").write_text("Hilda")
    keys = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,?!'-:;<"
    select(*files, grid="6x6", keys=keys, language="en", words=tmp_path / "words.txt", learn=True)
    printed = capsys.readouterr().out
    assert printed.splitlines()[0] == "selection,item,confidence,flashes,decided,key,text"
    assert [(row["key"], row["text"]) for row in rows(printed)] == [("H", "H"), ("I", "HI")]


def test_confidence_and_probabilities_hold_for_every_real_speller(data):
    settings, selections = SessionSettings(), []
    for person in sorted(data.glob("corpus/speller/*/")):
        runs, errors = [load_recording(person / f"run{k}_raw.fif", settings) for k in (1, 2)], []
        for train, test in (runs, runs[::-1]):
            fitted = calibrate(cut_recordings([train], settings), settings).model
            outputs, selector = score_recording(test, fitted), Selector(SelectionSettings(grid="6x6"))
            selections += [s for output in outputs for s in selector.add(output, fitted.evidence)]
            selections += selector.finish()
            stated = [(r.stimulus.label, r.probability) for r in outputs if isinstance(r, Result)]
            errors.append(expected_calibration_error(*np.transpose(stated)))
        assert np.mean(errors) <= 0.035, person.name
    right, confidence, decided, flashes = np.transpose(
        [(s.item == s.truth, s.confidence, s.decided, s.flashes) for s in selections]
    )
    decided = decided.astype(bool)
    assert len(selections) == 30
    assert np.array_equal(decided, confidence >= 0.95)
    assert decided.sum() >= 20
    assert flashes[decided].mean() <= 70
    for group in (decided, ~decided):  # As many are right as their confidence says, but for chance.
        chance = 2 * np.sqrt(np.sum(confidence[group] * (1 - confidence[group])))
        assert right[group].sum() >= confidence[group].sum() - chance
