"""The queue behind the scoring thread, and the thread that works it off."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

from bci_online.live.scoring.intake import ClosingError

Answer = TypeVar("Answer")

log = logging.getLogger(__name__)


class Relay:
    """Runs calls one after another on a thread of its own. What only they touch needs no lock.

    Attributes
    ----------
    sending
        Held from a result's going out until it has been posted, so that no question can come between.
    failure
        The last unexpected error of a posted call.
    """

    def __init__(self) -> None:
        self.sending = threading.Lock()
        self.failure: str | None = None
        self._calls: SimpleQueue[tuple[Callable[..., object], tuple[Any, ...]] | None] = SimpleQueue()
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="relay", daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> int:
        """How many calls are waiting."""
        return self._calls.qsize()

    def post(self, call: Callable[..., object], *arguments: Any) -> None:
        """Have `call` run after all before it. This never waits."""
        self._calls.put((call, arguments))

    def ask(self, question: Callable[[], Answer]) -> Future[Answer]:
        """Have `question` answered once every result that has gone out so far has been taken in."""
        answer: Future[Answer] = Future()
        answer.set_running_or_notify_cancel()  # A client that goes away cannot take its request back.
        with self.sending:
            if self._closed:
                raise ClosingError
            self.post(_answer, question, answer)
        return answer

    def close(self) -> None:
        """Run the calls that are waiting, and end the thread."""
        with self.sending:
            self._closed = True
            self._calls.put(None)
        self._thread.join()

    def _run(self) -> None:
        for call, arguments in iter(self._calls.get, None):
            try:
                call(*arguments)
            except Exception as error:  # A dead thread would be a silent failure.
                failure = f"Internal error after scoring: {error!r}. Please report it."
                if failure != self.failure:
                    log.exception("Internal error after scoring.")
                self.failure = failure


def _answer(question: Callable[[], Answer], answer: Future[Answer]) -> None:
    try:
        answer.set_result(question())
    except Exception as error:  # noqa: BLE001 - whoever asked gets it
        answer.set_exception(error)
