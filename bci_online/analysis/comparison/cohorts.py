"""Reads recordings, and cuts together those that one fit may draw on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.analysis.comparison.precut import Precut, from_epochs, join_precut
from bci_online.analysis.comparison.request import Design
from bci_online.analysis.reaction_times import label_by_reaction_time
from bci_online.core.errors import RefusalError
from bci_online.core.fingerprints import Fingerprints
from bci_online.core.layout import channel_key
from bci_online.core.recording import Recording
from bci_online.core.settings import MarkerSettings, SessionSettings
from bci_online.pipeline.epochs import Epochs, cut_recordings
from bci_online.pipeline.inputs import read_input
from bci_online.pipeline.people import (
    in_order_of_time,
    name_people,
    number_sessions,
    paths_of,
    short_names,
)
from calibration.evaluation.schemes import Timeline
from calibration.features.outliers import find_outlying_sets

_SHORTEST_WINDOW = 0.05


@dataclass(frozen=True)
class Source:
    """A recording's file, its name in the results, and whose it is."""

    path: Path
    name: str
    person: str


@dataclass(frozen=True, eq=False)
class Cohort:
    """One person's epochs, or everybody's when a person at a time is left out.

    `epochs.groups` index `sources`. `outlying` are the numbers of the sources that no fit may use.
    """

    epochs: Epochs
    sources: Sequence[Source]
    outlying: Sequence[int] = ()

    @property
    def people(self) -> list[str]:
        """The people's names, in the order given. One whose trials were all copies is not among them."""
        return list(dict.fromkeys(self.sources[number].person for number in np.unique(self.epochs.groups)))

    @property
    def timeline(self) -> Timeline:
        """The epochs' labels and times."""
        return Timeline(self.epochs.y, self.epochs.onsets, self.epochs.duration)

    @property
    def sessions(self) -> np.ndarray:
        """Each epoch's session."""
        return np.array(number_sessions([source.path for source in self.sources]))[self.epochs.groups]

    def epochs_of(self, person: str) -> np.ndarray:
        """Return True for each of a person's epochs."""
        return np.array([source.person == person for source in self.sources])[self.epochs.groups]


def read_cohorts(inputs: Sequence[Any], settings: SessionSettings, design: Design) -> Iterator[Cohort]:
    """Yield a cohort for each person, or one of them all for the scheme ``people``. A trial counts once."""
    paths = paths_of(inputs)
    names = short_names(paths)
    sources = list(map(Source, paths, names, name_people(paths, design.person)))
    people = list(dict.fromkeys(source.person for source in sources))
    together = design.scheme == "people"
    if design.scheme in ("people", "prior") and len(people) < 2:
        raise RefusalError(
            f"All the recordings count as one person, {people[0]}, so nobody can be left out. "
            "Give each person a folder, or add --person file."
        )
    seen: list[Fingerprints] = []
    for members in [people] if together else ([person] for person in people):
        chosen = [n for n, source in enumerate(sources) if source.person in members]
        recordings = [_read(inputs[n], sources[n].name, settings) for n in chosen]
        if design.scheme == "sessions":
            order = in_order_of_time([paths[n] for n in chosen], [recording.date for recording in recordings])
            chosen, recordings = [chosen[k] for k in order], [recordings[k] for k in order]
        cohort = _cohort(recordings, [sources[n] for n in chosen], settings, design, seen)
        seen += filter(None, [cohort.epochs.fingerprints])
        yield cohort


def _read(given: Any, name: str, settings: SessionSettings) -> Recording:
    found = read_input(given, settings)
    return replace(found, file=name) if isinstance(found, Recording) else from_epochs(found, settings, name)


def _cut(
    recordings: list[Recording],
    settings: SessionSettings,
    self_scaling: bool | None = None,
    seen: Sequence[Fingerprints] = (),
) -> Epochs:
    precut = [recording for recording in recordings if isinstance(recording, Precut)]
    if not precut:
        return cut_recordings(recordings, settings, self_scaling, seen)
    if len(precut) < len(recordings):
        raise RefusalError(
            f"{precut[0].name} holds epochs, whose filter is not that of the continuous EEG beside it. "
            "Give only epochs, or only continuous recordings."
        )
    return join_precut(precut, settings, self_scaling)


def _cohort(
    recordings: list[Recording],
    sources: list[Source],
    settings: SessionSettings,
    design: Design,
    seen: Sequence[Fingerprints],
) -> Cohort:
    if design.reaction_time:
        recordings, settings = _by_reaction_time(recordings, settings, *design.reaction_time)
    if design.scheme != "people":
        _check_one_headset(recordings, sources[0].person)
    epochs = _cut(recordings, settings, seen=seen)
    outlying, rejections = _outlying(recordings, settings) if design.reject_recordings else ([], [])
    if outlying and design.scheme != "people":  # There, an outlying person is still worth testing.
        epochs = epochs.take(~np.isin(epochs.groups, outlying))
    notes = [f"{r.name}: {warning}" for r in recordings for warning in r.warnings]
    epochs = replace(epochs, warnings=(*notes, *epochs.warnings, *rejections))
    return Cohort(_shuffled(epochs, design.seed) if design.shuffle_labels else epochs, sources, outlying)


def _check_one_headset(recordings: list[Recording], person: str) -> None:
    if not set.intersection(*(set(map(channel_key, r.layout.eeg_labels)) for r in recordings)):
        raise RefusalError(
            f"The recordings of {person} count as one person's, but have no channel in common. "
            "Add --person file to evaluate each alone."
        )


def _by_reaction_time(
    recordings: list[Recording], settings: SessionSettings, stimulus: str, response: str
) -> tuple[list[Recording], SessionSettings]:
    """Label fast trials as targets, and end the window before the fastest response."""
    if any(isinstance(recording, Precut) for recording in recordings):
        raise RefusalError("Epochs do not hold the times of responses. Give the continuous recordings.")
    offset = settings.markers.offset
    labelled, ends = zip(
        *(label_by_reaction_time(r, stimulus, response, offset) for r in recordings), strict=True
    )
    start, end = settings.calibration.window[0], min(settings.calibration.window[1], *ends)
    if end - start < _SHORTEST_WINDOW:
        raise RefusalError(
            f"The window starts at {start:g} s, but must end by {end:.3f} s, before the fastest response. "
            "Start it earlier, with `window` under [calibration] in a config."
        )
    calibration = settings.calibration.model_copy(update={"window": (start, end)})
    markers = MarkerSettings.model_validate({"offset": offset})
    return list(labelled), settings.model_copy(update={"calibration": calibration, "markers": markers})


def _shuffled(epochs: Epochs, seed: int) -> Epochs:
    """Shuffle the labels within each recording."""
    order = np.lexsort([np.random.default_rng(seed).random(len(epochs.y)), epochs.groups])
    return replace(epochs, y=epochs.y[order])


def _outlying(recordings: list[Recording], settings: SessionSettings) -> tuple[list[int], list[str]]:
    """Return the numbers of the recordings that are unlike the rest, and warnings. No label is looked at."""
    names = [recording.name for recording in recordings]
    if len(names) < 2:
        return [], [f"{names[0]} is its person's only recording, so it cannot be outlying."]
    epochs = _cut(recordings, settings, self_scaling=False)  # Scaling would hide a noisy one.
    outlying = find_outlying_sets(epochs.X, epochs.groups, epochs.rate).tolist()
    return outlying, [f"{names[number]} is outlying, and no fit uses it." for number in outlying]
