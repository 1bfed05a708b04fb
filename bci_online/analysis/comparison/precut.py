"""Epochs that were filtered and cut elsewhere: an MNE ``Epochs``, or a file of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.events.interpreter import Interpreter, interpret
from bci_online.core.events.rules import Rules
from bci_online.core.layout import listed
from bci_online.core.markers import Marker, Stimulus
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.engine.cutter import TYPICAL_MICROVOLTS, unit_factor
from bci_online.pipeline.cautions import markers_found
from bci_online.pipeline.epochs import Epochs, choose_channels, join, without_copies
from calibration.limits import MIN_TRIALS

_SHORTEST_TRUE_GAP = 0.02  # Events closer than this only number the epochs, as an EpochsArray's do.
_SKETCH_SECONDS, _SKETCH_CHANNELS = 0.04, 8
_COPY, _ROUGH_COPY = 0.999, 0.6  # Correlations.


@dataclass(frozen=True, eq=False, kw_only=True)
class Precut(Recording):
    """Epochs laid end to end, with a marker at the start of each. `onsets` are their true times."""

    onsets: np.ndarray
    codes: np.ndarray
    tmin: float


def from_epochs(epochs: Any, settings: SessionSettings, name: str) -> Precut:
    """Return a copy of an MNE ``Epochs``, whose channels and units are read like those of a ``Raw``."""
    import mne

    from bci_online.sources.files.mne_formats import from_raw

    epochs = epochs if epochs.preload else epochs.copy()  # Loading drops the bad ones.
    data, rate = epochs.get_data(verbose="error"), epochs.info["sfreq"]
    if not len(data):
        raise RefusalError(f"{name} holds no epochs. Check its drop log.")
    order = np.argsort(epochs.events[:, 0], kind="stable")
    events, duration = epochs.events[order], data.shape[2] / rate
    raw = mne.io.RawArray(np.concatenate([data[i] for i in order], axis=1), epochs.info, verbose="error")
    eeg = settings.eeg.model_copy(update={"trigger": "none", "rate": None})
    recording = from_raw(raw, settings.model_copy(update={"eeg": eeg}), name)
    names = {code: text for text, code in epochs.event_id.items()}
    markers = [Marker(i * duration, names[code]) for i, code in enumerate(events[:, 2])]
    onsets = events[:, 0] / float(np.ravel(getattr(epochs, "_raw_sfreq", rate))[0])  # Before any resampling.
    if len(onsets) < 2 or np.median(np.diff(onsets)) < _SHORTEST_TRUE_GAP:
        onsets = 2 * duration * np.arange(len(onsets))
    fields: dict[str, Any] = vars(replace(recording, markers=markers))
    return Precut(**fields, onsets=onsets, codes=events[:, 2], tmin=epochs.tmin)


def join_precut(
    sets: Sequence[Precut], settings: SessionSettings, self_scaling: bool | None = None
) -> Epochs:
    """Return the labelled epochs on the channels that all sets have, each trial once."""
    channels, warnings = choose_channels(sets)
    parts = [_labelled(each, settings, channels) for each in sets]
    first = parts[0]
    for part in parts[1:]:
        if (part.rate, part.X.shape[2]) != (first.rate, first.X.shape[2]) or abs(
            part.tmin - first.tmin
        ) > 0.002:
            raise RefusalError(
                f"{part.name} and {first.name} differ in rate or window. Resample and crop them alike, "
                "or evaluate each alone with --person file."
            )
    if (len(sets) > 1) if self_scaling is None else self_scaling:
        parts = [_scaled(part) for part in parts]
    if unused := {"band", "window"} & settings.calibration.model_fields_set:
        warnings.append(
            f"Epochs are used as they are, without the configured {' and '.join(sorted(unused))}."
        )
    epochs = join(parts, warnings)
    copies = _copies(epochs, np.concatenate([part.onsets for part in parts]))
    return without_copies(epochs, copies, [part.name for part in parts])


def _labelled(precut: Precut, settings: SessionSettings, channels: Sequence[str]) -> Epochs:
    layout, count = precut.layout, len(precut.markers)
    stimuli, warnings = _meanings(precut, settings.markers.rules())
    X = precut.samples[:, layout.columns(channels)].reshape(count, -1, len(channels)).transpose(0, 2, 1)
    labelled = np.array([stimulus is not None for stimulus in stimuli])
    usable = labelled & np.isfinite(X).all(axis=(1, 2))
    if invalid := np.sum(labelled & ~usable):
        warnings.append(f"{precut.name}: left out {invalid} of {count} epochs, which hold invalid samples.")
    kept = [stimulus for stimulus, keep in zip(stimuli, usable, strict=True) if keep and stimulus]
    if len({stimulus.label for stimulus in kept}) < 2:
        found = markers_found(interpret(precut.markers, settings.markers.rules()))
        raise RefusalError(f"{precut.name} needs usable targets and non-targets. {found}")
    X = np.ascontiguousarray(X[usable])
    level = float(np.median(X.std(axis=2)))
    if (factor := unit_factor(TYPICAL_MICROVOLTS, level)) != 1:
        X *= factor
        warnings.append(
            f"{precut.name}: a level of {level:.2g} microvolts is no EEG's; multiplied by {factor:g}."
        )
    return Epochs(
        X=X,
        y=np.array([stimulus.label for stimulus in kept]),
        onsets=precut.onsets[usable],
        groups=np.zeros(len(X), int),
        stimuli=kept,
        channels=tuple(channels),
        rate=layout.rate,
        tmin=float(precut.tmin),
        amplitude=level * factor,
        self_scaling=False,
        warnings=tuple(warnings),
        name=precut.name,
        positions=precut.positions,
    )


def _meanings(precut: Precut, rules: Rules) -> tuple[list[Stimulus | None], list[str]]:
    """Read the events by their names or the tags in them, or else by their codes. Return any warnings too."""
    translate = Interpreter(rules).meaning

    def meaning(*texts: str) -> Stimulus | None:
        found = (translate(Marker(0.0, text)) for text in texts)
        return next((stimulus for stimulus in found if stimulus and stimulus.label is not None), None)

    names, codes = [marker.text for marker in precut.markers], precut.codes
    stimuli = [meaning(name, *name.split("/")) for name in names]
    if not any(stimuli):
        stimuli = [meaning(str(code)) for code in codes]
    if not any(stimuli) and not rules and len(set(codes)) == 2:
        return [Stimulus("target" if code == codes.max() else "nontarget") for code in codes], [
            f"{precut.name}: {names[codes.argmax()]!r} was taken for the target, since its event code is the "
            "greater. Say which is which with --target and --nontarget."
        ]
    unknown = Counter(name for name, stimulus in zip(names, stimuli, strict=True) if stimulus is None)
    counts = listed([f"{name[:40]!r} ({count})" for name, count in unknown.most_common()], 8)
    warning = f"{precut.name}: left out epochs that are neither targets nor non-targets: {counts}."
    return stimuli, [warning] if unknown else []


def _scaled(epochs: Epochs) -> Epochs:
    """Bring the channels half way to a common scale, as the engine does for several recordings."""
    levels = np.median(epochs.X.std(axis=2), axis=0)
    scales = np.sqrt(np.median(levels) * levels)
    return replace(epochs, X=epochs.X / np.where(scales > 0, scales, 1)[:, None], self_scaling=True)


def _copies(epochs: Epochs, events: np.ndarray) -> np.ndarray:
    """Return True for each epoch that is a copy of an earlier one. `events` are times in their own sets."""
    width = max(1, min(round(_SKETCH_SECONDS * epochs.rate), epochs.X.shape[2] // 16))
    some = epochs.X[:, :: -(-len(epochs.channels) // _SKETCH_CHANNELS)]
    sketches = np.diff(np.add.reduceat(some, np.arange(0, some.shape[2], width), axis=2)[:, :, :-1])
    sketches -= sketches.mean(axis=0)  # What all epochs have in common makes none a copy.
    sketches = sketches.reshape(len(some), -1)
    sketches /= np.maximum(np.linalg.norm(sketches, axis=1, keepdims=True), 1e-20)
    copies = np.array([(sketches[:i] @ sketches[i] > _COPY).any() for i in range(len(events))])
    # Under another filter a copy is less alike, but then so is nearly every pair at the same event.
    for earlier, later in combinations(
        [np.flatnonzero(epochs.groups == g) for g in np.unique(epochs.groups)], 2
    ):
        _, theirs, ours = np.intersect1d(events[earlier], events[later], return_indices=True)
        likeness = np.einsum("nd,nd->n", sketches[earlier[theirs]], sketches[later[ours]])
        if len(likeness) >= MIN_TRIALS and np.median(likeness) > _ROUGH_COPY:
            copies[later[ours]] = True
    return copies
