"""A model of sentences. It has its own process, so that neither its import nor its work holds the GIL."""

import json
import logging
import os
import re
import subprocess
import sys
import threading
import weakref
from collections import OrderedDict
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

import numpy as np

from bci_online.pipeline.language.lists import Language
from calibration.selection.vocabulary import Vocabulary

_LIST_SHARE = 0.1  # Of the word list's own frequencies, so that the model can rule no word out.
_CONTEXT = 240  # Characters.
_REMEMBERED = 48
_LOADING_SECONDS = 60.0  # After these, typing begins without it.
_ANSWER_SECONDS = 15.0
# What stands before the text. Without it, a model expects a news article and not somebody talking.
_OPENINGS = {"en": "Hi, how are you? I am fine, thanks."}
_ANY_OPENING = "-"
_WORD = re.compile(r"[\w']+")
_QUIETLY = {"HF_HUB_DISABLE_TELEMETRY": "1", "TOKENIZERS_PARALLELISM": "false"}

log = logging.getLogger(__name__)

Reply = tuple[str | None, bytes]


class CausalModel:
    """Weighs a vocabulary by a causal language model. It starts at the first call, from any thread.

    Parameters
    ----------
    name
        On Hugging Face, or a folder.
    own
        The person's own words with their shares, which they keep whatever the model says.

    Attributes
    ----------
    has_failed
        Whether it will never answer again.
    """

    def __init__(self, name: str, language: Language, vocabulary: Vocabulary, own: np.ndarray) -> None:
        self.problem: str | None = None
        self.has_failed = False
        self._name, self._vocabulary, self._own = name, vocabulary, own
        self._alphabet, self._opening = language.alphabet(), _OPENINGS.get(language.code, _ANY_OPENING)
        self._lock = threading.Lock()
        self._replies: SimpleQueue[Reply] = SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._is_ready = False
        self._known: OrderedDict[str, Vocabulary] = OrderedDict()

    def load(self) -> None:
        """Wait until the model is ready or has failed, however long its download takes."""
        with self._lock:
            self._get_ready(None)

    def after(self, text: str) -> Vocabulary | None:
        """Return the words with their probabilities of following `text`, or None if there is a `problem`."""
        text = text if len(text) <= _CONTEXT else text[-_CONTEXT:].partition(" ")[2]
        with self._lock:
            if not self._get_ready(0.0 if self._process else _LOADING_SECONDS):
                return None
            if text not in self._known:
                if (weights := self._ask(text)) is None:
                    return None
                self._known[text] = self._vocabulary.given(weights)
            self._known.move_to_end(text)
            if len(self._known) > _REMEMBERED:
                self._known.popitem(last=False)
            return self._known[text]

    def _get_ready(self, seconds: float | None) -> bool:
        if not (self._process or self.has_failed):
            self._start()
        if not (self._is_ready or self.has_failed):
            self.problem = self._warning("is still loading")
            with suppress(Empty):
                problem, _ = self._replies.get(timeout=seconds)
                self._is_ready, self.problem = True, None
                if problem:
                    self._fail(problem)
        return self._is_ready and not self.has_failed

    def _start(self) -> None:
        if not (find_spec("torch") and find_spec("transformers")):
            return self._fail('it needs an extra, which `pip install "bci-online[sentences]"` installs')
        log.info("Loading the language model %r. The first time, it may have to be downloaded.", self._name)
        try:
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("runner.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _QUIETLY,
                start_new_session=True,  # Ctrl-C is for this process, which then ends that one.
            )
        except OSError as error:
            return self._fail(f"its process could not start ({error.strerror})")
        self._end = weakref.finalize(self, _end, process)
        threading.Thread(
            target=_read, args=(process.stdout, self._replies), name="sentences", daemon=True
        ).start()
        vocabulary = self._vocabulary
        return self._send(name=self._name, words=vocabulary.spellings, shares=vocabulary.shares.tolist())

    def _ask(self, text: str) -> np.ndarray | None:
        cased = text not in (text.upper(), text.lower())
        text = text if cased else _WORD.sub(self._spelt, self._alphabet.lower(text))
        self._send(opening=self._opening, text=text, cased=cased)
        try:
            problem, body = self._replies.get(timeout=_ANSWER_SECONDS)
        except Empty:
            problem, body = f"it gave no answer within {_ANSWER_SECONDS:.0f} s", b""
        chances, shares = np.frombuffer(body, np.float32), self._vocabulary.shares
        if problem or len(chances) != len(shares) or not 0 < chances.sum() < np.inf:
            self._fail(problem or "its answers are no probabilities")
            return None
        return np.maximum((1 - _LIST_SHARE) * chances / chances.sum() + _LIST_SHARE * shares, self._own)

    def _spelt(self, word: re.Match[str]) -> str:
        return self._vocabulary.spelling(word[0])

    def _send(self, **request: Any) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):  # If it has died, its reader says so.
                self._process.stdin.write(json.dumps(request).encode() + b"\n")
                self._process.stdin.flush()

    def _fail(self, reason: str) -> None:
        self.has_failed, self.problem = True, self._warning(f"is not in use, since {reason}")
        if self._process:
            self._end()

    def _warning(self, state: str) -> str:
        return f"The language model {self._name!r} {state}. Typing goes on with the word list."


def _read(stream: IO[bytes], replies: "SimpleQueue[Reply]") -> None:
    with stream, suppress(OSError, ValueError):
        for line in stream:
            header = json.loads(line)
            if len(body := stream.read(header["bytes"])) == header["bytes"]:
                replies.put((header.get("problem"), body))
    replies.put(("its process has ended, perhaps out of memory", b""))


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    if process.stdin:
        with suppress(OSError):
            process.stdin.close()
