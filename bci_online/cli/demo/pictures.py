"""The demo in which the simulated person finds the stars among the stimulus page's shapes."""

import logging
import time
from typing import Any, ClassVar

from bci_online.cli.demo.script import PATIENCE_SECONDS, READING_SECONDS, Script
from bci_online.sources.simulator import Step

_PICTURES, _SERIES, _PACE = 150, 50, 0.1
_STARS = range(5, _PICTURES + 1, 16)  # As the page draws them, so that its gallery shows this ranking.
_FEW_LEFT, _MOST_FLASHES = 0.2, 4 * _PICTURES
_RANKING = "/v1/sessions/main/ranking"

log = logging.getLogger(__name__)


class Demo(Script):
    """Watches rapid series until next to nothing is left to find."""

    paradigm, while_calibrating = "rsvp", "counts the targets in a rapid series"
    calibration: ClassVar[dict[str, Any]] = {}
    page = "/stimulus?task=pictures"

    def perform(self) -> None:
        """Search over and over."""
        while True:
            log.info("The simulated person looks for the %d stars among %d shapes.", len(_STARS), _PICTURES)
            ranking = self._client.request(
                "PUT", _RANKING, {"items": _PICTURES, "name": f"shapes/{_PICTURES}"}
            )
            while ranking["unseen"] or (
                ranking["not_found"] > _FEW_LEFT and ranking["flashes"] < _MOST_FLASHES
            ):
                ranking = self._series()
            right = sum(row["item"] in _STARS for row in ranking["ranking"])
            log.info(
                "Ranked: %d of the first %d are stars (simulated). The gallery is at %s; Ctrl-C stops.",
                right, len(_STARS), self._server.url + self.page,
            )  # fmt: skip
            time.sleep(3 * READING_SECONDS)

    def _series(self) -> dict[str, Any]:
        items = self._client.next_pictures(_SERIES, _PACE, new=True)
        self._headset.run_schedule(
            Step(_PACE * n, f"flash/{item}", "target" if item in _STARS else "nontarget")
            for n, item in enumerate(items, 1)
        )
        ranking = self._client.ranking(len(_STARS), wait=PATIENCE_SECONDS)
        log.info(
            "After %d showings: %d found, and about %.1f still to find.",
            ranking["flashes"], ranking["found"], ranking["not_found"],
        )  # fmt: skip
        return ranking
