"""Cuts the labelled epochs of recordings, with the engine that will later score them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.layout import channel_key, listed
from bci_online.core.markers import Stimulus
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.engine.cutter import TYPICAL_MICROVOLTS, EpochCutter, unit_factor
from bci_online.engine.engine import ScoringPlan
from bci_online.pipeline.scoring import make_engine, play
from bci_online.sources.channels import check_rate
from calibration.limits import MIN_TRIALS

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
        )


def cut_recordings(
    recordings: Sequence[Recording], settings: SessionSettings, self_scaling: bool | None = None
) -> Epochs:
    """Return the labelled epochs on the live channels that all recordings have, at the first one's rate.

    By default several recordings are self-scaling, since they may be of different people.
    """
    scaling = len(recordings) > 1 if self_scaling is None else self_scaling
    channels, warnings = choose_channels(recordings)
    parts = [cut_recording(r, settings, channels, recordings[0].layout.rate, scaling) for r in recordings]
    return join(parts, warnings)


def join(parts: Sequence[Epochs], warnings: Sequence[str]) -> Epochs:
    """Return epochs one part after another, each part a group."""
    starts = np.cumsum([0.0] + [part.onsets[-1] + _BETWEEN_RECORDINGS for part in parts[:-1]])
    return replace(
        parts[0],
        X=parts[0].X if len(parts) == 1 else np.concatenate([part.X for part in parts]),
        y=np.concatenate([part.y for part in parts]),
        onsets=np.concatenate([part.onsets + start for part, start in zip(parts, starts, strict=True)]),
        groups=np.repeat(np.arange(len(parts)), [len(part.y) for part in parts]),
        stimuli=[stimulus for part in parts for stimulus in part.stimuli],
        warnings=(*warnings, *(warning for part in parts for warning in part.warnings)),
    )


def cut_recording(
    recording: Recording, settings: SessionSettings, channels: Sequence[str], rate: float, self_scaling: bool
) -> Epochs:
    """Return one recording's labelled epochs, on the given channels and at the given rate."""
    cut, name = settings.calibration, recording.name
    check_rate(recording.layout)
    cutter = EpochCutter(recording.layout, channels, cut, rate, self_scaling=self_scaling)
    outputs = play(recording, make_engine(recording, ScoringPlan(cutter), settings, keep_epochs=True))
    labelled = [r for r in outputs if isinstance(r, Result) and r.stimulus.label is not None]
    usable = [r for r in labelled if r.epoch is not None]
    _check_markers(recording, labelled, usable)
    X = np.stack([r.epoch.T for r in usable if r.epoch is not None])
    amplitude = float(np.median(np.median(np.sqrt(np.einsum("nct,nct->nc", X, X) / X.shape[2]), axis=0)))
    warnings = [f"{name}: left out {_refusals(labelled)}."] if len(usable) < len(labelled) else []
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
    )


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


def _check_markers(recording: Recording, labelled: list[Result], usable: list[Result]) -> None:
    name, found = recording.name, {r.stimulus.kind for r in labelled}
    if missing := [kind for kind in ("target", "nontarget") if kind not in found]:
        raise RefusalError(
            f"{name} has no {' and no '.join(missing)} marker, and calibration needs both classes. "
            f"{markers_found(recording)}"
        )
    if len(usable) < min(len(labelled) / 2, 4 * MIN_TRIALS):
        hint = next((r.warning for r in labelled if r.warning), "Check that markers and EEG are on one clock")
        raise RefusalError(
            f"{name} has too few usable epochs, after leaving out {_refusals(labelled)}. "
            f"{hint[0].upper()}{hint[1:]}."
        )


def markers_found(recording: Recording) -> str:
    """List a recording's markers for a refusal, with the remedy."""
    counts = Counter(marker.text for marker in recording.markers).most_common()
    if not counts:
        return "It has no markers at all: record the marker stream too, or name the trigger channel."
    there = listed([f"{text[:40]!r} ({count})" for text, count in counts], 24)
    return f"Its markers are {there}. Say which are which with --target and --nontarget, or in the config."


def _refusals(labelled: list[Result]) -> str:
    counts = Counter(r.status for r in labelled if r.epoch is None)
    reasons = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    return f"{counts.total()} of {len(labelled)} epochs ({reasons})"
