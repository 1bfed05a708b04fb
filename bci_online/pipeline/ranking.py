"""Ranks the pictures of a recording, as a live session would have."""

from collections.abc import Sequence

from bci_online.core.errors import RefusalError
from bci_online.core.model import Model
from bci_online.core.results import Result
from bci_online.engine.ranker import Ranker, Summary
from calibration.ranking.standing import Standing, rank


def rank_results(results: Sequence[Result], model: Model) -> tuple[Standing, list[str]]:
    """Return the standing after these results of `model`, with warnings, or refuse if they rank nothing."""
    ranker = Ranker()
    for result in results:
        ranker.add(result, model.evidence)
    standing, warnings = rank(ranker.showings()), ranker.warnings()
    if not standing.scored.any():
        why = " ".join(warnings) or "No marker says which picture it showed. Send flash/N for picture N."
        raise RefusalError(f"There is nothing to rank. {why}")
    return standing, [*warnings, *ranking_warnings(Summary.of(standing), model)]


def ranking_warnings(summary: Summary, model: Model | None) -> list[str]:
    """Return the reasons not to trust a ranking."""
    if model and not model.info.quality.above_chance:
        return [
            "This model is no better than chance, and so is its ranking. Calibrate again, with more trials."
        ]
    return summary.warnings()
