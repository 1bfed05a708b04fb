"""The model of sentences: the real one where its extra is installed, and every way for it to fail."""

import json
from importlib.util import find_spec

import numpy as np
import psutil
import pytest
from pydantic import ValidationError

import bci_online
from bci_online.core.settings import SelectionSettings
from bci_online.engine.typewriter import Typewriter
from bci_online.pipeline.language import sentences
from bci_online.pipeline.words import make_keyboard
from tests.calibration.selection.test_text import start, typed
from tests.helpers import model, recording

NAME = "distilbert/distilgpt2"
KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,?!'-:;<"
ENGLISH = {"grid": "7x6", "keys": KEYS, "suggestions": 6, "language": "en", "words": ["Krzysztof"]}

needs_extra = pytest.mark.skipif(
    not (find_spec("torch") and find_spec("transformers")),
    reason="The extra `sentences` is not installed.",
)


def keyboard(name=None):
    return make_keyboard(SelectionSettings(**ENGLISH, language_model=name))


def selections_for(board, sentence):
    transcript, count = start(board), 0
    while (text := transcript.best.text) != sentence:
        word = sentence[text.rfind(" ") + 1 :].split()[0]
        transcript = typed(
            transcript, word if word in transcript.offered else sentence[len(text)].replace(" ", "_")
        )
        count += 1
    return count


@needs_extra
def test_the_real_model_saves_selections_and_typing_outlives_it():
    board = keyboard(NAME)
    board.sentences.load()
    assert (board.problem, keyboard(NAME)) == (None, board)
    assert start(board, "THANK YOU VERY ").offered[0] == "MUCH"
    assert start(board, "SHE LIVES IN NEW ").offered[0] == "YORK"
    assert start(board, "THANK YOU VERY KR").offered[0] == "KRZYSZTOF"
    assert start(board, "WORD " * 4000).prior.min() > 0
    sentence = "I WOULD LIKE A CUP OF TEA WITH MILK AND SUGAR "
    assert selections_for(board, sentence) < 0.8 * selections_for(keyboard(), sentence)

    guessed = typed(start(board, "WE SAT ON THE "), "B", "E", "A", {"C": 9, "T": 9}, "H", "_")
    assert guessed.best.text == "WE SAT ON THE BEACH "

    (child,) = (each for each in psutil.Process().children() if "runner.py" in " ".join(each.cmdline()))
    child.kill()
    assert start(board, "GOOD ").offered == start(keyboard(), "GOOD ").offered
    assert "Typing goes on with the word list" in board.problem
    assert keyboard(NAME) is not board


def test_a_later_word_mends_an_earlier_one_through_the_interface():
    class Pairs:
        problem = None

        def after(self, text):
            follows = {"RED ": "wine", "BED ": "time"}.get(text)
            return words.given(words.shares * 0.01 + words.only({follows} if follows else {"red", "bed"}))

    words = keyboard().vocabulary
    guessed = typed(start(keyboard().reading(Pairs())), {"R": 8, "B": 8}, *"ED_")
    assert {typed(guessed, *word).best.text for word in ("WINE", "TIME")} == {"RED WINE", "BED TIME"}


@needs_extra
@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({"config.json": {}, "pytorch_model.bin": {}}, "lacks config.json or model.safetensors"),
        ({"config.json": {"architectures": ["BertForMaskedLM"]}, "model.safetensors": {}}, "not a causal"),
        ({"config.json": {"quantization_config": {}}, "model.safetensors": {}}, "quantized"),
    ],
)
def test_a_folder_that_cannot_be_used_safely_is_named_in_a_warning(tmp_path, files, reason):
    for name, content in files.items():
        (tmp_path / name).write_text(json.dumps(content))
    writer = Typewriter(keyboard(str(tmp_path)))
    assert reason in writer.transcript.keyboard.problem
    assert np.array_equal(writer.transcript.prior, start(keyboard()).prior)


def test_without_the_extra_a_recording_is_typed_with_the_word_list(monkeypatch):
    monkeypatch.setattr(sentences, "find_spec", lambda name: None)
    spelt = recording(seconds=34, text="HI", amplitude=1.5, labelled=False)
    with pytest.warns(bci_online.BciWarning) as caught:
        chosen = bci_online.Model(model()).select(
            spelt, grid="6x6", keys=KEYS, language="en", language_model=NAME
        )
    assert any('pip install "bci-online[sentences]"' in str(each.message) for each in caught)
    assert chosen[-1].text == "HI"


@pytest.mark.parametrize("given", [{"language": None}, {"language_model": r"\\host\share"}])
def test_settings_that_could_not_work_are_refused(given):
    with pytest.raises(ValidationError, match="language_model"):
        SelectionSettings(**ENGLISH | {"language_model": NAME} | given)
