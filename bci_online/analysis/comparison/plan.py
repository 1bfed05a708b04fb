"""Lays out the folds of a scheme for a cohort."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bci_online.analysis.comparison.cohorts import Cohort
from bci_online.analysis.comparison.request import Design
from calibration.evaluation.assess import N_FOLDS
from calibration.evaluation.schemes import Round

_FIRST_SIZE, _PLACES, _DRAWS = 60, 4, 20


@dataclass(frozen=True, eq=False)
class Stage:
    """The rounds behind one row of each detector. There are none if the epochs are too few.

    `name` is the training size or the session tested, in the schemes that have several.
    """

    person: str
    name: str | None
    rounds: list[Round]


def plan_stages(cohort: Cohort, design: Design) -> list[Stage]:
    """Return the stages of the design's scheme."""
    if design.scheme == "people" or not cohort.people:
        return [Stage(person, None, _others_to(person, cohort)) for person in cohort.people]
    return [Stage(cohort.people[0], name, rounds) for name, rounds in _within_person(cohort, design)]


def _others_to(person: str, cohort: Cohort) -> list[Round]:
    theirs = cohort.epochs_of(person)
    return cohort.timeline.holdout(~theirs & ~np.isin(cohort.epochs.groups, cohort.outlying), theirs)


def _within_person(cohort: Cohort, design: Design) -> Iterator[tuple[str | None, list[Round]]]:
    timeline, sizes = cohort.timeline, design.training_sizes()
    match design.scheme:
        case "blocks":
            yield None, timeline.blocks(design.folds or N_FOLDS, cohort.epochs.groups)
        case "split-half":
            yield None, timeline.split_half()
        case "trials":
            yield None, timeline.trials(np.random.default_rng(design.seed))
        case "curve":
            for size in [size for (size,) in sizes] or timeline.doubling_sizes(_FIRST_SIZE):
                yield str(size), timeline.stretches(size, design.repeats or _PLACES)
        case "prior":
            for size in [size for (size,) in sizes] or timeline.doubling_sizes(_FIRST_SIZE):
                first = np.arange(len(timeline.y)) < size
                yield str(size), timeline.holdout(first, ~first) if not first.all() else []
        case "draws":
            for targets, rest in sizes or timeline.unbalanced_sizes():
                rng = np.random.default_rng([design.seed, targets, rest])
                yield f"{targets}:{rest}", timeline.draws((targets, rest), design.repeats or _DRAWS, rng)
        case "sessions":
            sessions = cohort.sessions
            for session in np.unique(sessions)[1:].tolist() or [1]:
                yield str(session + 1), timeline.holdout(sessions < session, sessions == session)
