"""Runs every detector through every fold, and gathers the result."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from bci_online.analysis.comparison.cohorts import Cohort
from bci_online.analysis.comparison.fits import Outcome, Task
from bci_online.analysis.comparison.others import others_of_each, with_and_without
from bci_online.analysis.comparison.plan import Stage, plan_stages
from bci_online.analysis.comparison.request import Candidate, Design
from bci_online.analysis.comparison.runners import Runner
from bci_online.analysis.comparison.summary import Person, Row, describe, mean_rows, stage_rows
from bci_online.core.errors import RefusalError
from bci_online.core.settings import CalibrationSettings
from bci_online.pipeline.epochs import COUNTED_ONCE

Watcher = Callable[[Iterable[Outcome], int], Iterable[Outcome]]  # Passes on so many outcomes as they come.

_REMEDIES = {
    "curve": "Give other --sizes, or a longer recording.",
    "draws": "Give other --sizes, or a longer recording.",
    "prior": "Give other --sizes, or a longer recording.",
    "sessions": "Give two or more recordings of a person, in one folder or joined by --person.",
}


@dataclass(frozen=True)
class Comparison:
    """All that `evaluate` found."""

    design: Design
    people: list[Person]
    rows: list[Row]
    warnings: list[str]


def compare(
    cohorts: Sequence[Cohort],
    candidates: Sequence[Candidate],
    settings: CalibrationSettings,
    design: Design,
    run: Runner,
    watch: Watcher = lambda outcomes, total: outcomes,
) -> Comparison:
    """Test the candidates on the same folds. The first is the one that the others are compared with."""
    planned = [(number, stage) for number, c in enumerate(cohorts) for stage in plan_stages(c, design)]
    stages = [(number, stage) for number, stage in planned if stage.rounds]
    skipped = [_skipped(stage, cohorts[number], design) for number, stage in planned if not stage.rounds]
    warnings = [warning for cohort in cohorts for warning in cohort.epochs.warnings]
    if not stages:
        raise RefusalError(" ".join([skipped[0], *(text for text in warnings if COUNTED_ONCE in text)][:2]))
    candidates = with_and_without(candidates) if design.scheme == "prior" else candidates
    priors = {c.label: others_of_each(cohorts, c, settings, warnings) for c in candidates if c.with_others}
    tasks = [
        Task(
            number,
            candidate,
            settings,
            train,
            test,
            priors[candidate.label][number] if candidate.with_others else (),
        )
        for number, stage in stages
        for candidate in candidates
        for folds in stage.rounds
        for train, test in folds
    ]
    outcomes = iter(list(watch(run([cohort.epochs for cohort in cohorts], tasks), len(tasks))))
    rows = [row for n, s in stages for row in stage_rows(cohorts[n], s, _take(outcomes, s, candidates))]
    people = [describe(p, cohort, design) for cohort in cohorts for p in cohort.people]
    if settings.prior:
        warnings.append("The config's prior is not used: it might hold the epochs that are tested.")
    means = mean_rows(rows, independent=design.scheme not in ("people", "prior"))
    return Comparison(design, people, rows + means, [*dict.fromkeys(warnings), *skipped, *_failures(rows)])


def _take(
    outcomes: Iterator[Outcome], stage: Stage, candidates: Sequence[Candidate]
) -> dict[str, list[Outcome]]:
    return {c.label: [next(outcomes) for folds in stage.rounds for _ in folds] for c in candidates}


def _skipped(stage: Stage, cohort: Cohort, design: Design) -> str:
    y = cohort.epochs.y[cohort.epochs_of(stage.person)]
    what = {"sessions": f"session {stage.name}"}.get(design.scheme, f"{design.scheme} {stage.name or ''}")
    return (
        f"{stage.person} has {y.sum()} targets and {len(y) - y.sum()} non-targets, and {what.strip()} lacks "
        f"epochs to train or test on. {_REMEDIES.get(design.scheme, 'Record more trials.')}"
    )


def _failures(rows: Sequence[Row]) -> list[str]:
    people: dict[tuple[str, str], str | None] = {}
    for row in rows:
        if row.error:
            people.setdefault((row.detector, row.error), row.person)
    return [f"{detector} failed, first for {person}: {error}" for (detector, error), person in people.items()]
