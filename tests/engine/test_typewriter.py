"""Typing through the selector, with scores whose distribution is known."""

import numpy as np
import pytest

from bci_online.core.settings import SelectionSettings
from bci_online.engine.selector import Selector
from bci_online.engine.typewriter import Typewriter
from bci_online.pipeline.words import make_keyboard
from calibration.selection import Evidence
from tests.calibration.selection.helpers import GRID, result

KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,'1234?<"
ENGLISH = {"keys": KEYS, "language": "en"}
SENTENCE = "PLEASE_OPEN_THE_WINDOW,_AND_TELL_MY_SISTER_THAT_I'M_AWAKE."
EVIDENCE = Evidence(0.0, 1.0, 2.0, 0.5)
AWAY = " "


def spell(keys, /, seed=0, flashes=180, **given):
    """Return a selection for each key. For `AWAY`, the person attends to nothing."""
    settings, selections = SelectionSettings(grid="6x6", **given), []
    keyboard = make_keyboard(settings)
    selector = Selector(settings, Typewriter(keyboard) if keyboard else None)
    for number, key in enumerate(keys):
        rng = np.random.default_rng([seed, number])
        codes = np.concatenate([rng.permutation(12) for _ in range(15)])[:flashes]
        scores = rng.normal(size=flashes) + (0 if key == AWAY else 2 * GRID[codes, KEYS.index(key)])
        for k, (code, score) in enumerate(zip(codes, scores, strict=True)):
            if made := selector.add(result(f"flash/{code + 1}", score, 30 * number + k / 8), EVIDENCE):
                break
        selections += made + selector.finish()
    return selections


def mean_flashes(selections):
    return np.mean([selection.flashes for selection in selections])


def test_keys_alone_change_no_choice():
    keyed = spell("HELLO _X<", keys=KEYS)
    assert [selection[:7] for selection in keyed] == [selection[:7] for selection in spell("HELLO _X<")]
    assert keyed[-1].text == "HELLO "


def test_a_language_saves_flashes_and_its_confidence_is_true():
    runs = [spell(SENTENCE, seed, **ENGLISH) for seed in range(3)]
    right = [s.key == key for run in runs for s, key in zip(run, SENTENCE, strict=True) if s.decided]
    assert len(right) > 0.98 * 3 * len(SENTENCE)
    assert np.mean(right) >= 0.95
    assert mean_flashes(runs[0]) < 0.7 * mean_flashes(spell(SENTENCE))
    assert mean_flashes(spell(SENTENCE, attending=True, **ENGLISH)) < mean_flashes(runs[0])


@pytest.mark.parametrize("attending", [False, True])
def test_names_numbers_nonsense_and_delete_can_be_typed(attending):
    keys = "QATAR_THX_KRZYSZTOF_4312_WQJZ<<_ANDY"
    chosen = spell(keys, attending=attending, **ENGLISH)
    assert np.mean([s.key == key for s, key in zip(chosen, keys, strict=True)]) >= 0.94
    assert mean_flashes(chosen) < 1.3 * mean_flashes(spell(keys))


def test_own_words_save_flashes():
    plain, known = (spell("KRZYSZTOF_" * 2, words=words, **ENGLISH) for words in ((), ("Krzysztof",)))
    assert known[-1].text == "KRZYSZTOF " * 2
    assert mean_flashes(known) < 0.8 * mean_flashes(plain)


@pytest.mark.parametrize("settings", [ENGLISH, {"keys": KEYS}])
def test_looking_away_types_nothing(settings):
    assert spell(f"{AWAY}TH{AWAY * 3}E_Q{AWAY * 2}", **settings)[-1].text == "THE Q"


def test_an_interrupted_selection_types_nothing():
    (selection,) = spell("T", flashes=6, **ENGLISH)
    assert (selection.decided, selection.text) == (False, "")
