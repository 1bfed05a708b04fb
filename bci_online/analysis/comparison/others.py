"""Makes everybody else a person's prior, for the scheme ``prior``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bci_online.analysis.comparison.cohorts import Cohort
from bci_online.analysis.comparison.request import Candidate
from bci_online.core.errors import RefusalError
from bci_online.core.settings import CalibrationSettings
from bci_online.pipeline.priors import carry_statistics
from bci_online.pipeline.trainer import Trainer
from calibration.errors import CalibrationError
from calibration.registry import DEFAULT_DETECTOR, abilities_of

Statistics = dict[str, np.ndarray]


def with_and_without(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Return each candidate alone, and then with the others as its prior if it takes one."""
    both = []
    for each in candidates:
        both.append(each)
        if each.own is None and each.name != "auto" and abilities_of(each.name).priors:
            both.append(replace(each, label=f"{each.label} + others", with_others=True))
    if len(both) == len(candidates):
        raise RefusalError(f"None of these detectors takes a prior. Add the detector {DEFAULT_DETECTOR}.")
    return both


def others_of_each(
    cohorts: Sequence[Cohort], candidate: Candidate, settings: CalibrationSettings, warnings: list[str]
) -> list[list[Statistics]]:
    """Return, for each cohort, what the candidate has learned from all epochs of each other cohort."""
    settings, learned = settings.model_copy(update={"params": candidate.params}), {}
    for number, cohort in enumerate(cohorts):
        if not cohort.people:
            continue
        try:
            detector: Any = Trainer(candidate.name, cohort.epochs, settings)(np.arange(len(cohort.epochs.y)))
            learned[number] = dict(detector.statistics())
        except CalibrationError as error:
            warnings.append(f"{cohort.people[0]} is in nobody's prior. {error}")
    priors: list[list[Statistics]] = [[] for _ in cohorts]
    for number, ours in enumerate(cohorts):
        for theirs, statistics in ((cohorts[n], each) for n, each in learned.items() if n != number):
            name = f"The prior {theirs.people[0]}"
            try:
                carried = carry_statistics(
                    name, statistics, theirs.epochs.channels, candidate.name, ours.epochs.channels
                )
                priors[number].append(carried.statistics)
                warnings += carried.warnings
            except RefusalError as refusal:
                warnings += [f"Left out for {person}: {refusal}" for person in ours.people]
    return priors
