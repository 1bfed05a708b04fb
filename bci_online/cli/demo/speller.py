"""The demo in which the simulated person types."""

import logging
import time
from collections.abc import Iterable
from itertools import cycle

import numpy as np

from bci_online.cli.demo.script import PATIENCE_SECONDS, READING_SECONDS, Script
from bci_online.sources.simulator import Step, schedule
from bci_online.sources.simulator.paradigms import one_selection

_SENTENCES = ("HELLO WORLD, I AM TYPING WITH MY BRAIN.", "THE P300 TELLS WHICH KEY I WANT.")
_KEYS, _SHAPE, _SUGGESTIONS = (
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ_<0123456789.,?'",
    (7, 7),
    7,
)  # As on the stimulus page.
_ROUNDS = 15
_TEXT = "/v1/sessions/main/text"

log = logging.getLogger(__name__)


class Demo(Script):
    """Types sentences, with a language's words and learning."""

    paradigm, while_calibrating = "speller", "looks at given letters"

    def calibration_steps(self) -> Iterable[Step]:
        """Spell a word."""
        return schedule("speller", text="BRAIN", rounds=_ROUNDS)

    def is_calibrated(self) -> bool:
        """Stop as soon as the service says that it is enough to type with."""
        return bool(self._client.calibration_status()["ready"])

    def perform(self) -> None:
        """Type the sentences over and over."""
        self._start_typing()
        for sentence in cycle(_SENTENCES):
            self._type(sentence)

    def _start_typing(self) -> None:
        self._client.start_selecting(
            grid="{}x{}".format(*_SHAPE),
            keys=_KEYS,
            suggestions=_SUGGESTIONS,
            language="en",
            learn=True,
            max_flashes=_ROUNDS * sum(_SHAPE),
        )

    def _type(self, sentence: str) -> None:
        log.info("The simulated person types: %s", sentence)
        typed, started = self._client.request("DELETE", _TEXT), time.monotonic()
        while typed["text"] != sentence:
            self._choose(_wanted_item(sentence, typed["text"], typed["suggestions"]), typed["suggestions"])
            typed = self._client.request("GET", _TEXT)
        self._headset.run_schedule(())
        rate = 60 * len(sentence) / (time.monotonic() - started)
        log.info(
            "Spelled %s (simulated, %.0f characters a minute). Watch at %s; Ctrl-C stops.",
            sentence, rate, self._server.url,
        )  # fmt: skip
        time.sleep(READING_SECONDS)

    def _choose(self, index: int, suggestions: list[str]) -> None:
        """Flash until the service chooses. The flashes are labelled for the plots; it never reads labels."""
        self._headset.run_schedule(one_selection(_SHAPE, index, _ROUNDS, np.random.default_rng()))
        choice = self._client.selections.get(PATIENCE_SECONDS)
        kind, key = "Letter" if choice.item <= len(_KEYS) else "Word", [*_KEYS, *suggestions][choice.item - 1]
        log.info("%s %s: %.1f%% after %d flashes.", kind, key, 100 * choice.confidence, choice.flashes)


def _wanted_item(sentence: str, text: str, suggestions: list[str]) -> int:
    """Return the index of what to look at next: delete after a mistake, a whole word, or the next key."""
    if not sentence.startswith(text):
        return _KEYS.index("<")
    word, space, _ = sentence[text.rfind(" ") + 1 :].partition(" ")
    if space and word in suggestions:
        return len(_KEYS) + suggestions.index(word)
    return _KEYS.index(sentence[len(text)].replace(" ", "_"))
