"""Works a ranking out, for a live session and for recordings alike."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from bci_online.core.errors import RefusalError
from bci_online.core.model import Model
from bci_online.core.results import Result
from bci_online.engine.ranker import Ranker, Summary
from calibration.ranking.standing import Standing


class Assessed(NamedTuple):
    """A ranking, with `warnings` about its flashes, and the `seconds` of processor time that it took."""

    standing: Standing
    summary: Summary
    warnings: list[str]
    seconds: float


def assess(ranker: Ranker) -> Assessed:
    """Do all the slow work that a ranker's flashes need."""
    start = time.thread_time()
    standing = ranker.standing()
    return Assessed(standing, Summary.of(standing), ranker.warnings(), time.thread_time() - start)


def rank_results(results: Sequence[Result], model: Model) -> Assessed:
    """Return the ranking after these results of `model`, with all warnings, or refuse if there is none."""
    ranker = Ranker()
    for result in results:
        ranker.add(result, model.evidence)
    assessed = assess(ranker)
    if not assessed.standing.scored.any():
        why = " ".join(assessed.warnings) or "No marker names its picture. Send flash/N for picture N."
        raise RefusalError(f"There is nothing to rank. {why}")
    return assessed._replace(warnings=[*assessed.warnings, *ranking_warnings(assessed.summary, model)])


def ranking_warnings(summary: Summary, model: Model | None) -> list[str]:
    """Return the reasons not to trust a ranking."""
    if model and not model.info.quality.above_chance:
        return ["This model is no better than chance, and so is its ranking. Calibrate with more trials."]
    return summary.warnings()
