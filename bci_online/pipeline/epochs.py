"""Cuts the labelled epochs of recordings, with the engine that will later score them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.events.rules import Rules
from bci_online.core.fingerprints import Fingerprints
from bci_online.core.layout import channel_key, listed
from bci_online.core.markers import Stimulus
from bci_online.core.provenance import Contribution
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.engine.cutter import TYPICAL_MICROVOLTS, EpochCutter, unit_factor
from bci_online.engine.engine import ScoringPlan
from bci_online.pipeline.cautions import markers_found, stimulus_warnings, swapped_labels
from bci_online.pipeline.scoring import Events, make_engine, play, read_events
from bci_online.pipeline.shared_trials import chain, fingerprint, repeats, shared_with
from bci_online.pipeline.too_early import early_samples, early_separation
from bci_online.sources.channels import check_rate
from calibration.limits import MIN_TRIALS

COUNTED_ONCE = "trials are the same as trials that were already given, so they count once"
_BETWEEN_RECORDINGS = 1000.0  # Seconds put between recordings, so that no two of them overlap.
_DEAD_SHARE = 0.25  # A channel that is flat or invalid for more of the time is left out.
_DEAD_LEVEL = 0.002  # So is one with less than this of the typical channel's level.


@dataclass(frozen=True, eq=False)
class Epochs:
    """Labelled epochs in the order of their recording.

    Attributes
    ----------
    X, y
        float32 (n_epochs, n_channels, n_times), in microvolts unless `self_scaling`; 1 for a target, else 0.
    onsets
        Increasing seconds, with recordings far apart.
    groups
        The number of each epoch's recording.
    stimuli
        What each epoch's marker meant.
    amplitude
        The typical channel's level in microvolts.
    self_scaling
        Whether each channel was divided by its recent level.
    fingerprints
        By which each trial is known again. There are none for epochs that were cut elsewhere.
    name
        What messages call the first recording.
    positions
        Where that recording says that its electrodes are, in metres.
    people
        Whose recordings they came from.
    rules
        What the events of its recordings meant.
    first_target
        The marker of the first target, which may name the task.
    """

    X: np.ndarray
    y: np.ndarray
    onsets: np.ndarray
    groups: np.ndarray
    stimuli: list[Stimulus]
    channels: tuple[str, ...]
    rate: float
    tmin: float
    amplitude: float
    self_scaling: bool
    warnings: tuple[str, ...] = ()
    fingerprints: Fingerprints | None = None
    name: str = ""
    positions: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    people: tuple[Contribution, ...] = ()
    rules: Rules = field(default_factory=Rules)
    first_target: str = ""

    @property
    def duration(self) -> float:
        """The length of an epoch in seconds."""
        return self.X.shape[2] / self.rate

    def take(self, chosen: np.ndarray) -> "Epochs":
        """Return the epochs that a mask or indices choose."""
        stimuli = [self.stimuli[i] for i in np.arange(len(self.y))[chosen]]
        return replace(
            self,
            X=self.X[chosen],
            y=self.y[chosen],
            onsets=self.onsets[chosen],
            groups=self.groups[chosen],
            stimuli=stimuli,
            fingerprints=None if self.fingerprints is None else self.fingerprints.take(chosen),
        )


def cut_recordings(
    recordings: Sequence[Recording],
    settings: SessionSettings,
    self_scaling: bool | None = None,
    seen: Sequence[Fingerprints] = (),
) -> Epochs:
    """Return the labelled epochs on the live channels that all recordings have, at the first one's rate.

    By default several recordings are self-scaling, since they may be of different people. `seen` is as
    for `join`.
    """
    scaling = len(recordings) > 1 if self_scaling is None else self_scaling
    channels, warnings = choose_channels(recordings)
    rate = recordings[0].layout.rate
    epochs = join([cut_recording(r, settings, channels, rate, scaling) for r in recordings], warnings, seen)
    if scaling and self_scaling is None and set(epochs.groups) == {0}:  # The rest were copies.
        alone = join([cut_recording(recordings[0], settings, channels, rate, False)], (), seen)
        return replace(alone, warnings=tuple(dict.fromkeys(epochs.warnings + alone.warnings)))
    return epochs


def join(parts: Sequence[Epochs], warnings: Sequence[str], seen: Sequence[Fingerprints] = ()) -> Epochs:
    """Return epochs one part after another, each part a group, and each trial once.

    Every fit and every evaluation gets its epochs from here. Trials that are among `seen` are left out too.
    """
    for part in parts:
        early = part.X[:, :, early_samples(part.X.shape[2], part.rate, part.tmin)]
        warnings = [*warnings, *early_separation(early, part.y, part.name)]
    epochs = _concatenate(parts, warnings)
    if (trials := epochs.fingerprints) is not None:
        epochs = without_copies(epochs, repeats(trials) | shared_with(trials, seen), [p.name for p in parts])
    return replace(epochs, warnings=tuple(dict.fromkeys([*epochs.warnings, *swapped_labels(epochs.y)])))


def without_copies(epochs: Epochs, copies: np.ndarray, names: Sequence[str]) -> Epochs:
    """Leave out the epochs that `copies` marks, with a warning for each group that had some."""
    if not copies.any():
        return epochs
    warnings = [
        f"{names[group]}: {copies[epochs.groups == group].sum()} of its {np.sum(epochs.groups == group)} "
        f"{COUNTED_ONCE}. Check for a copy or an overlapping part of a recording."
        for group in np.unique(epochs.groups[copies])
    ]
    return replace(epochs.take(~copies), warnings=(*epochs.warnings, *warnings))


def _concatenate(parts: Sequence[Epochs], warnings: Sequence[str]) -> Epochs:
    starts = np.cumsum([0.0] + [part.onsets[-1] + _BETWEEN_RECORDINGS for part in parts[:-1]])
    trials = [part.fingerprints for part in parts if part.fingerprints is not None]
    return replace(
        parts[0],
        X=parts[0].X if len(parts) == 1 else np.concatenate([part.X for part in parts]),
        y=np.concatenate([part.y for part in parts]),
        onsets=np.concatenate([part.onsets + start for part, start in zip(parts, starts, strict=True)]),
        groups=np.repeat(np.arange(len(parts)), [len(part.y) for part in parts]),
        stimuli=[stimulus for part in parts for stimulus in part.stimuli],
        warnings=(*warnings, *(warning for part in parts for warning in part.warnings)),
        fingerprints=chain(trials) if len(trials) == len(parts) else None,
        people=tuple(dict.fromkeys(each for part in parts for each in part.people)),
    )


def cut_recording(
    recording: Recording,
    settings: SessionSettings,
    channels: Sequence[str],
    rate: float,
    self_scaling: bool,
    whole: bool = True,
) -> Epochs:
    """Return one recording's labelled epochs, on the given channels and at the given rate.

    A recording that is not the `whole` calibration may lack a class, and needs only one usable epoch.
    """
    cut, name = settings.calibration, recording.name
    check_rate(recording.layout)
    cutter = EpochCutter(recording.layout, channels, cut, rate, self_scaling=self_scaling)
    events = read_events(recording, settings)
    X, labelled = _cut(recording, events, cutter, settings)
    usable = [r for r in labelled if r.has_epoch]
    if whole or not usable:
        _check_markers(recording, events, labelled, usable)
    amplitude = float(np.median(np.median(np.sqrt(np.einsum("nct,nct->nc", X, X) / X.shape[2]), axis=0)))
    warnings = [f"{name}: left out {_refusals(labelled)}."] if len(usable) < len(labelled) else []
    warnings += stimulus_warnings(recording, *events)
    factor = 1.0 if self_scaling else unit_factor(TYPICAL_MICROVOLTS, amplitude)
    if factor != 1:
        X *= factor
        warnings.append(
            f"{name}: a level of {amplitude:.2g} microvolts is no EEG's; multiplied by {factor:g}."
        )
    times = np.array([r.time for r in usable])
    return Epochs(
        X=X,
        y=np.array([r.stimulus.label for r in usable]),
        onsets=max(times[0], 0)
        + np.cumsum(np.abs(np.diff(times, prepend=times[0]))),  # The clock may jump back.
        groups=np.zeros(len(usable), int),
        stimuli=[r.stimulus for r in usable],
        channels=tuple(channels),
        rate=rate,
        tmin=cut.window[0],
        amplitude=TYPICAL_MICROVOLTS if self_scaling or not amplitude else amplitude * factor,
        self_scaling=self_scaling,
        warnings=tuple(warnings),
        fingerprints=fingerprint(recording, usable, channels),
        name=name,
        positions=recording.positions,
        rules=events.rules,
        first_target=next((r.marker for r in usable if r.stimulus.label), ""),
        people=(Contribution(participant=recording.participant, source=recording.file or None),),
    )


def _cut(
    recording: Recording, events: Events, cutter: EpochCutter, settings: SessionSettings
) -> tuple[np.ndarray, list[Result]]:
    """Return the labelled epochs that are usable, and the result of every labelled stimulus."""
    most = sum(reading.cue is not None for reading in events.readings)
    X = np.empty((most, *cutter.epoch.T.shape), np.float32)  # Filled in turn, so that none is held twice.
    labelled, count = [], 0
    for result in play(
        recording, make_engine(recording, ScoringPlan(cutter), settings, keep_epochs=True), events
    ):
        if isinstance(result, Result) and result.stimulus.label is not None:
            if result.epoch is not None and result.has_epoch:
                X[count] = result.epoch.T
                count += 1
            labelled.append(result._replace(epoch=None))
    return X[:count], labelled


def choose_channels(recordings: Sequence[Recording]) -> tuple[tuple[str, ...], list[str]]:
    """Return the EEG channels that are alive in every recording, and a warning for each left out."""
    channels, warnings = recordings[0].layout.eeg_labels, []
    for recording in recordings:
        layout, dead = recording.layout, _dead_channels(recording)
        present = {channel_key(label) for label in layout.eeg_labels}
        for reason, keys in (
            ("flat, railed or invalid in", dead),
            ("missing from", set(map(channel_key, channels)) - present),
        ):
            if lost := [name for name in channels if channel_key(name) in keys]:
                warnings.append(f"Left out {listed(lost)}: {reason} {recording.name}.")
                channels = tuple(name for name in channels if name not in lost)
    if not channels:
        raise RefusalError(
            f"No channel is left. {warnings[-1]} Check the electrodes and the channels' names."
        )
    return channels, warnings


def _dead_channels(recording: Recording) -> set[str]:
    """Probe a tenth of a second at up to 200 of the markers: what happens between runs does not count."""
    layout, run = recording.layout, max(10, round(0.1 * recording.layout.rate))
    if len(recording.stamps) <= run or not recording.markers:
        return set()
    times = [marker.time for marker in recording.markers[:: len(recording.markers) // 200 + 1]]
    starts = np.minimum(np.searchsorted(recording.stamps, times), len(recording.stamps) - run)
    probes = recording.samples[starts[:, None] + np.arange(run)][:, :, layout.eeg].astype(float)
    probes *= [layout.microvolts[column] or 1.0 for column in layout.eeg]
    with np.errstate(invalid="ignore"):
        spread = np.nan_to_num(np.ptp(probes, axis=1), nan=0.0, posinf=0.0)
    level = np.median(spread, axis=0)
    dead = (np.mean(spread == 0, axis=0) > _DEAD_SHARE) | (level < _DEAD_LEVEL * np.median(level))
    return {channel_key(label) for label, gone in zip(layout.eeg_labels, dead, strict=True) if gone}


def _check_markers(
    recording: Recording, events: Events, labelled: list[Result], usable: list[Result]
) -> None:
    name, found = recording.name, {r.stimulus.kind for r in labelled}
    if missing := [kind for kind in ("target", "nontarget") if kind not in found]:
        raise RefusalError(
            f"{name} has no {' and no '.join(missing)} marker, and calibration needs both classes. "
            f"{markers_found(events.readings)}"
        )
    wanted = [r for r in labelled if r.status != "excluded"]
    if covered := found - {r.stimulus.kind for r in wanted}:
        raise RefusalError(f"The BAD annotations of {name} cover every {min(covered)}. Remove some of them.")
    if len(usable) < min(len(wanted) / 2, 4 * MIN_TRIALS):
        hint = next((r.warning for r in labelled if r.warning), "Check that markers and EEG are on one clock")
        raise RefusalError(
            f"{name} has too few usable epochs, after leaving out {_refusals(labelled)}. "
            f"{hint[0].upper()}{hint[1:]}."
        )


def _refusals(labelled: list[Result]) -> str:
    counts = Counter(r.status for r in labelled if not r.has_epoch)
    reasons = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    return f"{counts.total()} of {len(labelled)} epochs ({reasons})"
