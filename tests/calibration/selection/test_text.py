"""The word model and the beam of readings against sums over every case, and the rules that the text obeys."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from calibration.selection.alphabet import Alphabet
from calibration.selection.keyboard import Keyboard, Offers
from calibration.selection.screen import Screen
from calibration.selection.transcript import Keystroke, Transcript
from calibration.selection.vocabulary import Vocabulary

WORDS = {"the": 0.4, "then": 0.1, "they": 0.15, "tea": 0.05, "he": 0.2, "thé": 0.05, "xyz": 0.05}


def board(keys="AEHNTY_<", suggestions=0, words=WORDS, **more):
    return Keyboard(keys, Alphabet(keys), Vocabulary(Alphabet(keys), words), suggestions, **more)


def start(keyboard, text=""):
    return Transcript.starting(keyboard, Screen(text))


def choose(transcript, ratios, number=0, nothing=0.0, planned=True):
    """Return the transcript after a selection with these likelihoods, and the selection."""
    odds = (1 - nothing) * transcript.prior * np.exp(ratios)
    item, decided = int(odds.argmax()), odds.max() / (odds.sum() + nothing) >= 0.95
    seen = transcript.best.text, transcript.offered
    stroke = Keystroke(number, item, ratios, 0.0 if decided else nothing, None, *seen, decided, planned)
    return transcript.after(stroke), stroke


def typed(transcript, *wishes, planned=True):
    """A wish is a key or a word that is chosen for sure, or the log likelihoods of some."""
    for number, wish in enumerate(wishes):
        labels = [*transcript.keyboard.keys, *transcript.offered]
        ratios = np.zeros(len(labels))
        for label, ratio in ({wish: 30} if isinstance(wish, str) else wish).items():
            ratios[labels.index(label)] = ratio
        transcript, _ = choose(transcript, ratios, number, planned=planned)
    return transcript


def test_the_next_letter_follows_the_frequencies_of_the_words_that_fit():
    vocabulary = Vocabulary(Alphabet("aehnty"), WORDS)
    assert vocabulary.coverage == pytest.approx(0.95)  # Without xyz, and with thé as the.
    assert vocabulary.following("the") == pytest.approx(np.array([0, 0, 0, 10, 0, 15, 45]) / 70, abs=0.01)
    assert vocabulary.following("the", {"the": 0.2}) == pytest.approx(
        np.array([0, 0, 0, 10, 0, 15, 9]) / 34, abs=0.01
    )
    assert vocabulary.probabilities(["they", "he"], "t") == pytest.approx([0.15 / 0.75, 0], abs=0.01)
    assert vocabulary.completions("the", 5) == ("they", "then")
    assert vocabulary.following("nnyt").min() > 0


@pytest.mark.parametrize("text", ["", "TH", "THE ", "THE.", "YYYN", "12", "THE'", "'", "é中", "Z1" * 500])
def test_every_key_stays_within_reach(text):
    transcript = start(board("AEHNTYZ12'._<", 2, WORDS | {"a" * 800: 0.01}), text)
    assert transcript.prior.sum() == pytest.approx(1)
    assert transcript.prior[:13].min() > 0.003
    assert transcript.prior[12] > 0.025
    assert [share > 0 for share in transcript.prior[13:]] == [bool(word) for word in transcript.offered]


@pytest.mark.parametrize("seed", range(5))
def test_the_beam_agrees_with_a_sum_over_all_texts(seed):
    keyboard, ratios = board("EHT"), np.random.default_rng(seed).normal(0, 1.5, (4, 3))
    transcript, seen = start(keyboard), []
    for row in ratios:
        seen.append(transcript.best.text)
        transcript, _ = choose(transcript, row)
    texts = Counter({"": 1.0})  # Without delete nobody corrects, which keeps the sum simple.
    for row, screen in zip(ratios, seen, strict=True):
        later = Counter()
        for (text, weight), item in product(texts.items(), range(3)):
            likely = weight * np.exp(row[item])
            later[text + "EHT"[item]] += (
                0.95 * likely * keyboard.going_on(text, Offers(), keyboard.vocabulary)[item]
            )
            later[screen + "EHT"[item]] += 0.05 * likely / 3
        texts = later
    found = {text: habits.sum() for text, habits in transcript.outlook.readings.items()}
    assert [found.get(text, 0) for text in texts] == pytest.approx(
        [w / texts.total() for w in texts.values()], abs=1e-3
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_text_obeys_whatever_the_flashes_say(seed):
    rng, keyboard = np.random.default_rng(seed), board(suggestions=2, actions=["rest"])
    transcript, chosen, deleted, undone = (
        start(keyboard),
        [],
        set(),
        None,
    )  # Each place's key, and if it is sure.
    for number in range(60):
        ratios = rng.normal(0, 1.5, 11)
        ratios[rng.choice([*range(11), 7, 7])] += rng.choice([0, 3, 6, 12])
        before = transcript.best.text
        if rng.random() < 0.3:
            offered = transcript.offered
            transcript = transcript.judged_again({number - rng.integers(1, 6): rng.normal(0, 6, 11)})
            assert (transcript.best.text, transcript.offered) == (before, offered)
        transcript, stroke = choose(transcript, ratios, number, rng.choice([0, 0.3]), planned=seed % 2)
        text, label = transcript.best.text, keyboard.label(stroke.item, stroke.offered).replace("_", " ")
        if label == "rest" or (text == before and stroke.nothing):
            assert text == before
            continue
        if label == "<":
            assert text == (undone[0] if undone else before[:-1])
            deleted |= set(enumerate(before[len(text) :], len(text)))
            chosen, undone = undone[1] if undone else chosen[:-1], None
        elif stroke.item > 8:
            kept = before.rfind(" ") + 1
            assert text == f"{before[:kept]}{label} "
            chosen, undone = chosen[:kept] + [(each, True) for each in text[kept:]], (before, chosen)
        else:
            assert (len(text), text[-1]) == (len(before) + 1, label)
            chosen, undone = [*chosen, (label, stroke.decided)], None
            changed = {(place, text[place]) for place in range(len(before)) if text[place] != before[place]}
            assert not changed & deleted
        assert all(text[place] == key for place, (key, sure) in enumerate(chosen) if sure)
        assert transcript.best.mended == tuple(at for at, (key, _) in enumerate(chosen) if text[at] != key)


def test_a_later_letter_mends_a_guess_but_never_to_what_was_deleted():
    guessed = typed(start(board()), "T", {"E": 9, "H": 8})
    assert guessed.best.text == "TH"
    mended = typed(guessed, "A").best
    assert (mended.text, mended.mended) == ("TEA", (1,))
    assert typed(start(board()), "T", "E", "<", {"E": 9, "H": 8}, "A").best.text == "THA"


def test_what_is_left_standing_gains_and_what_is_deleted_loses():
    guessed = typed(start(board(words={"an": 0.5, "en": 0.5})), {"A": 8.5, "E": 8})
    assert guessed.outlook.readings["A"].sum() == pytest.approx(0.62, abs=0.02)
    assert guessed.prior[7] > 0.25
    assert typed(guessed, "N").outlook.readings["AN"].sum() > 0.85
    assert typed(guessed, "<").prior[1] > 0.8


def test_a_new_judgement_mends_a_guess_with_the_next_letter():
    before = typed(start(board()), {"N": 6, "Y": 5.5}, "H")
    after = before.judged_again({0: 30.0 * (np.arange(8) == 4)})
    assert (before.best.text, after.best.text, typed(after, "E").best.text) == ("NH", "NH", "THE")


def test_delete_and_whole_words():
    empty = start(board(suggestions=2))
    assert typed(empty, "<", "T", "A", "<", "H").best.text == "TH"
    assert typed(empty, "A", "_", "T", "THEY").best.text == "A THEY "
    assert typed(empty, "T", "THEY", "<").best.text == "T"
    assert typed(empty, "HE", "THE", "<", "<").best.text == "HE"


def test_with_planned_flashes_a_word_that_was_passed_over_makes_room():
    empty = start(board(suggestions=2))
    assert typed(empty, "T", planned=False).offered == ("THE", "THEY")
    assert typed(empty, "T").offered == ("THEY", "THEN")


def test_somebody_who_spells_words_out_is_no_longer_expected_to_take_them():
    empty = start(board(suggestions=2))
    assert typed(empty, *"THE_" * 4).prior[8:].sum() < 0.15
    assert typed(empty, *["THE"] * 4).prior[8:].sum() > 0.5
