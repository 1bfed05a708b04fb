"""Turns scores into the rows of the result, and describes the people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from bci_online.analysis.comparison.cohorts import Cohort
from bci_online.analysis.comparison.fits import Outcome
from bci_online.analysis.comparison.plan import Stage
from bci_online.analysis.comparison.request import Design
from bci_online.pipeline.people import session_names
from calibration.evaluation.performance import Performance, Tested, measure, pool
from calibration.evaluation.response import ResponseTest, response_test
from calibration.evaluation.schemes import Round, Timeline
from calibration.evaluation.significance import BoxM, class_covariance_test, mean_interval, paired_p

_ESTIMATES = ("auc", "target_rate", "nontarget_rate", "accuracy")
_AVERAGED = (*_ESTIMATES, "peirce", "train_epochs", "test_targets", "test_nontargets", "fit_seconds")


@dataclass(frozen=True)
class Row:
    """One detector at one stage, for a person or, with `person` None, for the mean of `people`.

    The fields are the public columns; docs/evaluate.md defines them.
    """

    person: str | None
    people: int
    stage: str | None
    detector: str
    auc: float | None = None
    auc_low: float | None = None
    auc_high: float | None = None
    target_rate: float | None = None
    target_rate_low: float | None = None
    target_rate_high: float | None = None
    nontarget_rate: float | None = None
    nontarget_rate_low: float | None = None
    nontarget_rate_high: float | None = None
    accuracy: float | None = None
    accuracy_low: float | None = None
    accuracy_high: float | None = None
    peirce: float | None = None
    versus: str | None = None
    pairs: int | None = None
    auc_p: float | None = None
    peirce_p: float | None = None
    accuracy_p: float | None = None
    train_epochs: float | None = None
    test_targets: float | None = None
    test_nontargets: float | None = None
    fit_seconds: float | None = None
    error: str | None = None


@dataclass(frozen=True)
class Person:
    """A person's data, and the tests on it that involve no detector. `sessions` are in order of time."""

    name: str
    recordings: list[str]
    outlying: list[str]
    channels: tuple[str, ...]
    window: tuple[float, float]
    targets: int
    nontargets: int
    box_m: BoxM | None
    response: ResponseTest | None
    sessions: list[str] | None = None


def describe(person: str, cohort: Cohort, design: Design) -> Person:
    """Count a person's epochs, and test them."""
    epochs = cohort.epochs.take(cohort.epochs_of(person))
    X, y, rate = epochs.X, epochs.y, epochs.rate
    apart = Timeline(y, epochs.onsets, epochs.duration).separate()
    theirs = {number: source.name for number, source in enumerate(cohort.sources) if source.person == person}
    testable = design.response and np.bincount(y, minlength=2).min() >= 2
    return Person(
        name=person,
        recordings=list(theirs.values()),
        outlying=[theirs[number] for number in cohort.outlying if number in theirs],
        channels=epochs.channels,
        window=(epochs.tmin, epochs.tmin + epochs.duration),
        targets=int(y.sum()),
        nontargets=int(np.sum(y == 0)),
        box_m=class_covariance_test(X[apart], y[apart], rate),
        response=response_test(X, y, rate, epochs.tmin, epochs.onsets, seed=design.seed)
        if testable
        else None,
        sessions=session_names([s.path for s in cohort.sources]) if design.scheme == "sessions" else None,
    )


def stage_rows(cohort: Cohort, stage: Stage, outcomes: dict[str, list[Outcome]]) -> list[Row]:
    """Return a row for each detector, from its outcomes in the order of the stage's folds."""
    rows: list[Row] = []
    first: tuple[str, np.ndarray] | None = None
    for label, results in outcomes.items():
        row = Row(stage.person, 1, stage.name, label, error=next((r.error for r in results if r.error), None))
        if row.error is None:
            found = measure(
                cohort.timeline, _pooled(cohort.epochs.y, stage.rounds, results), cohort.epochs.groups
            )
            row = replace(row, **_figures(found), **_costs(stage, results))
            row = _compared(row, found.paired, *first) if first else row
            first = first or (label, found.paired)
        rows.append(row)
    return rows


def mean_rows(rows: Sequence[Row], independent: bool = True) -> list[Row]:
    """Return each detector's mean, at each stage that several people have, with tests paired by person.

    People are not `independent` if each was tested on a fit to the others.
    """
    stages: dict[str | None, dict[str, list[Row]]] = {}
    for row in rows:
        stages.setdefault(row.stage, {}).setdefault(row.detector, []).append(row)
    means = []
    for detectors in stages.values():
        first = next((theirs for theirs in detectors.values() if not any(r.error for r in theirs)), [])
        means += [_mean(theirs, first, independent) for theirs in detectors.values() if len(theirs) > 1]
    return means


def _pooled(y: np.ndarray, rounds: Sequence[Round], outcomes: Sequence[Outcome]) -> list[Tested]:
    scores = (outcome.scores for outcome in outcomes)
    return [pool(y, [test for _, test in folds], list(islice(scores, len(folds)))) for folds in rounds]


def _figures(found: Performance) -> dict[str, Any]:
    estimates = {
        name + end: value
        for name in _ESTIMATES
        for end, value in zip(("", "_low", "_high"), getattr(found, name), strict=True)
    }
    return estimates | {
        "peirce": found.peirce,
        "test_targets": found.targets,
        "test_nontargets": found.nontargets,
    }


def _costs(stage: Stage, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    return {
        "train_epochs": float(np.mean([len(train) for folds in stage.rounds for train, _ in folds])),
        "fit_seconds": float(np.median([outcome.seconds for outcome in outcomes])),
    }


def _compared(row: Row, paired: np.ndarray, label: str, first: np.ndarray, independent: bool = False) -> Row:
    auc_p, peirce_p, accuracy_p = (
        paired_p(*both, independent) for both in zip(paired.T, first.T, strict=True)
    )
    return replace(
        row, versus=label, pairs=len(paired), auc_p=auc_p, peirce_p=peirce_p, accuracy_p=accuracy_p
    )


def _mean(rows: list[Row], first: list[Row], independent: bool) -> Row:
    mean = Row(None, len(rows), rows[0].stage, rows[0].detector)
    if failures := sum(row.error is not None for row in rows):
        return replace(mean, error=f"It failed for {failures} of {len(rows)} people.")
    figures: dict[str, Any] = {name: float(np.mean([getattr(r, name) for r in rows])) for name in _AVERAGED}
    for name in _ESTIMATES:
        ends = np.clip(mean_interval([getattr(row, name) for row in rows], independent), 0, 1).tolist()
        figures |= dict(zip((f"{name}_low", f"{name}_high"), ends, strict=True))
    ours, theirs = (np.array([(row.auc, row.peirce, row.accuracy) for row in each]) for each in (rows, first))
    mean = replace(mean, **figures)
    return mean if rows is first else _compared(mean, ours, first[0].detector, theirs, independent)
