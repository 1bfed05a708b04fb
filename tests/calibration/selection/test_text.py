"""The word model and the beam of readings, against sums over every case."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from calibration.selection.keyboard import Keyboard, context
from calibration.selection.transcript import Keystroke, Reading, Transcript
from calibration.selection.vocabulary import Vocabulary

WORDS = {"the": 0.4, "then": 0.1, "they": 0.15, "tea": 0.05, "he": 0.2, "thé": 0.05, "xyz": 0.05}


def typed(keyboard, ratios, nothing=0.0):
    transcript = Transcript.starting(keyboard, Reading(""))
    for number, row in enumerate(ratios):
        seen, offered = transcript.best.text, transcript.offered
        item = int(np.argmax(np.log(transcript.prior + 1e-300) + row))
        transcript = transcript.after(Keystroke(number, item, np.array(row), nothing, None, seen, offered))
    return transcript


def sure(keyboard, *items):
    return [30.0 * (np.arange(len(keyboard.expected("", "", keyboard.suggest("")))) == k) for k in items]


def test_the_next_letter_follows_the_frequencies_of_the_words_that_fit():
    vocabulary = Vocabulary("aehnty", WORDS)
    assert vocabulary.coverage == pytest.approx(0.95)  # Without xyz, and with thé as the.
    assert vocabulary.following("the") == pytest.approx(
        np.array([0, 0, 0, 0.1, 0, 0.15, 0.45]) / 0.7, abs=0.01
    )
    assert vocabulary.probability("they", "t") == pytest.approx(0.15 / 0.75, abs=0.01)
    assert vocabulary.completions("the", 5) == ("they", "then")
    assert vocabulary.following("nnyt").min() > 0


@pytest.mark.parametrize("text", ["", "TH", "THE ", "THE.", "YYYN", "12", "THE'", "'", "é中", "A" * 100])
def test_every_key_stays_within_reach(text):
    keyboard = Keyboard("AEHNTYZ12'._<", WORDS, 2)
    offered = keyboard.suggest(text)
    shares = keyboard.expected(context(text), context(text), offered)
    assert shares.sum() == pytest.approx(1)
    assert shares[:13].min() > 0.003
    assert shares[12] > 0.025
    assert [share > 0 for share in shares[13:]] == [bool(word) for word in offered]


@pytest.mark.parametrize("seed", range(5))
def test_the_beam_agrees_with_a_sum_over_all_texts(seed):
    keyboard, ratios = Keyboard("EHT_", WORDS), np.random.default_rng(seed).normal(0, 1.5, (4, 4))
    endings = Counter()
    for items in product(range(4), repeat=4):
        text, weight = "", 1.0
        for item, row in zip(items, ratios, strict=True):
            weight *= keyboard.expected(context(text), context(text), ())[item] * np.exp(row[item])
            text += "EHT "[item]
        endings[context(text)] += weight
    exact = sum(w * keyboard.expected(ending, ending, ()) for ending, w in endings.items()) / endings.total()
    transcript = typed(keyboard, ratios)
    assert transcript.prior == pytest.approx(exact, abs=0.01)
    assert context(transcript.best.text) == endings.most_common(1)[0][0]


def test_a_later_letter_mends_an_earlier_one():
    keyboard = Keyboard("AEHNTY_", WORDS)
    doubtful = [0, 8.0, 8.0, 0, 0, 0, 0]  # E or H
    assert typed(keyboard, [*sure(keyboard, 4), doubtful]).best.text == "TH"
    assert typed(keyboard, [*sure(keyboard, 4), doubtful, *sure(keyboard, 0)]).best[:2] == ("TEA", (1,))


def test_a_new_judgement_mends_the_text_and_keeps_the_suggestions():
    keyboard = Keyboard("AEHNTY_", WORDS, 1)
    before = typed(keyboard, sure(keyboard, 3, 2, 1))
    after = before.judged_again({0: sure(keyboard, 4)[0]})
    assert (before.best.text, after.best[:2], after.offered) == ("NHE", ("THE", (0,)), before.offered)


def test_delete_and_whole_words():
    keyboard = Keyboard("AEHNTY_<", WORDS, 2)
    assert typed(keyboard, sure(keyboard, 7, 4, 0, 7, 2)).best.text == "TH"
    assert typed(keyboard, sure(keyboard, 4, 2)).offered == ("THE", "THEY")
    assert typed(keyboard, sure(keyboard, 0, 6, 4, 2, 9)).best.text == "A THEY "
    assert typed(keyboard, sure(keyboard, 4, 2, 9, 7, 7)).best.text == "THE"
