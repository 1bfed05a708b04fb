"""The demo in which the simulated person watches a cursor, whose wrong steps are undone."""

import logging
import random
import time
from collections.abc import Iterator
from itertools import count
from typing import Any, ClassVar

from pylsl import local_clock

from bci_online.cli.demo.script import PATIENCE_SECONDS, Script
from bci_online.sources.simulator import Step

_FALSE_ALARMS = 0.1
_CALIBRATION_PACE = 0.25  # Far faster than a person could follow, so that the demo soon gets going.
_REST_SECONDS, _STEPS_A_TALLY = 0.3, 10
_PLACES, _START = 9, 3

log = logging.getLogger(__name__)


class Demo(Script):
    """Decides on each step without its truth, and tells that afterwards."""

    paradigm, while_calibrating = "errp", "watches a cursor that sometimes goes wrong"
    calibration: ClassVar[dict[str, Any]] = {"band": [1, 10], "early": True}
    recording_seconds = 150.0

    def calibration_steps(self) -> Iterator[Step]:
        """Take steps whose markers hold the truth."""
        for n, wrong in enumerate(_mistakes(), 1):
            marker, kind = ("target/error", "error") if wrong else ("nontarget/correct", "nontarget")
            yield Step(_CALIBRATION_PACE * n, marker, kind)

    def perform(self) -> None:
        """Step towards the goal over and over."""
        rate = max(_FALSE_ALARMS, self._client.decisions()["trade_off"][0]["false_alarms"])
        self._client.change_settings(false_alarms=rate)
        hits = self._client.decisions()["expected"]["hit_rate"]
        log.info("Promised: %.0f%% of errors caught, and %.0f%% false alarms.", 100 * hits, 100 * rate)
        cursor = _START
        for n, wrong in enumerate(_mistakes(), 1):
            detected = self._step(wrong)
            cursor += 0 if detected else -1 if wrong else 1
            row = " ".join("@" if k == cursor else "O" if k == _PLACES - 1 else "." for k in range(_PLACES))
            log.info("Step %s: %s  %s", "wrong" if wrong else "right", row, "undone" if detected else "")
            cursor = cursor if 0 < cursor < _PLACES - 1 else _START
            if n % _STEPS_A_TALLY == 0:
                seen = self._client.decisions()
                counts = map(seen.get, ("detected_targets", "targets", "detected_nontargets", "nontargets"))
                log.info(
                    "Seen: %d of %d errors caught, and %d of %d right steps undone (simulated). Watch at %s",
                    *counts, self._server.url,
                )  # fmt: skip
            time.sleep(_REST_SECONDS)

    def _step(self, wrong: bool) -> bool:
        self._headset.stimulate(onset := local_clock(), "error" if wrong else "nontarget")
        event = {"marker": "flash/step", "time": onset}
        route = f"/v1/sessions/main/events?wait=true&timeout={PATIENCE_SECONDS / 2}"
        result = self._client.request("POST", route, event)
        truth = {"time": result["time"], "label": "target" if wrong else "nontarget"}
        self._client.request("POST", "/v1/sessions/main/labels", truth)
        return bool(result["detected"])


def _mistakes() -> Iterator[bool]:
    """Yield for each step whether it is wrong. One in every four is."""
    for _ in count():
        yield from random.sample([True, False, False, False], 4)
