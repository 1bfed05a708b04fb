"""Carries what a model or a recording shows into the fit of another, from another cap or window too."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from bci_online.core.errors import RefusalError
from bci_online.core.layout import listed
from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.settings import EpochSettings
from bci_online.pipeline.electrodes import channel_mixing
from bci_online.pipeline.epochs import choose_channels
from calibration.registry import DEFAULT_DETECTOR, abilities_of

_SAME_TIME = 0.05  # Seconds by which two windows may differ without a word.


@dataclass(frozen=True, eq=False)
class CarriedPrior:
    """A prior's statistics on the channels of a fit, and what the user should know of their making."""

    statistics: dict[str, np.ndarray]
    warnings: tuple[str, ...] = ()


def usable_channels(recording: Recording, detector: str, ours: Sequence[str]) -> Sequence[str]:
    """Return the channels on which to fit a recording, if it is to be the prior of a fit on `ours`."""
    module = _statistics_module(detector)
    if not _is_flexible(module):
        return ours
    alive = choose_channels([recording])[0]
    mixing = _mixing(f"The prior {recording.name}", ours, alive, module)
    if _is_shared(mixing).all():
        return [alive[column] for column in mixing.argmax(axis=1)]
    return _chosen(alive, mixing.any(axis=0))


def carry_statistics(
    name: str, stats: dict[str, np.ndarray], theirs: Sequence[str], detector: str, ours: Sequence[str]
) -> CarriedPrior:
    """Return a detector's statistics, whose channels are `theirs`, as the prior of a fit on `ours`."""
    module = _statistics_module(detector)
    mixing = _mixing(name, ours, theirs, module)
    shared, known = _is_shared(mixing), mixing.any(axis=1)
    if shared.all():
        return CarriedPrior(dict(module.pick_channels(stats, mixing.argmax(axis=1).tolist())))
    warning = f"{name} has {shared.sum()} of this fit's {len(ours)} channels."
    if interpolated := _chosen(ours, known & ~shared):
        warning += f" It was interpolated to {listed(interpolated, 8)}, by their standard positions."
    if unknown := _chosen(ours, ~known):
        warning += f" The weights of {listed(unknown, 8)} are learned from the new epochs alone."
    return CarriedPrior(dict(module.mix_channels(stats, mixing)), (warning,))


def carry_model(model: Model, detector: str, channels: Sequence[str], cut: EpochSettings) -> CarriedPrior:
    """Return a model's statistics as the prior of a fit on `channels`, or refuse if nothing is usable."""
    info, name, module = model.info, f"The prior model {model.id}", _statistics_module(detector)
    if info.detector != detector or not model.statistics:
        raise RefusalError(f"{name} is a {info.detector}, not a {detector}. Give its recording as the prior.")
    warnings = _band_warnings(name, info.band, cut.band, module)
    if _is_flexible(module):  # Other detectors check the window themselves.
        warnings += _window_warnings(name, module.covered_window(model.statistics), cut.window)
    carried = carry_statistics(name, model.statistics, info.channels, detector, channels)
    return CarriedPrior(carried.statistics, (*carried.warnings, *warnings))


def _statistics_module(detector: str) -> ModuleType:
    module = abilities_of(detector).statistics
    if module is None:
        raise RefusalError(
            f"{detector} takes no prior. Use the detector {DEFAULT_DETECTOR}, or leave the prior out."
        )
    return module


def _is_flexible(module: ModuleType) -> bool:
    """Tell whether a detector can use a prior that does not match its fit."""
    return hasattr(module, "mix_channels")


def _mixing(name: str, ours: Sequence[str], theirs: Sequence[str], module: ModuleType) -> np.ndarray:
    """Return the weights that give our channels from the prior's, or refuse."""
    mixing = channel_mixing(ours, theirs)
    if not mixing.any():
        raise RefusalError(
            f"{name} has no channel at or near any of this fit's: it has {listed(theirs, 8)}, and the fit "
            f"has {listed(ours, 8)}. Give both the electrodes' standard names, or leave the prior out."
        )
    if not _is_flexible(module) and (missing := _chosen(ours, ~_is_shared(mixing))):
        raise RefusalError(
            f"{name} has no channel {listed(missing)}. Leave it out with --channels, or use the detector "
            f"{DEFAULT_DETECTOR}."
        )
    return mixing


def _band_warnings(
    name: str, theirs: tuple[float, float], ours: tuple[float, float], module: ModuleType
) -> list[str]:
    if theirs == ours:
        return []
    difference = f"{name} has the band {list(theirs)}, and this fit {list(ours)}."
    if not _is_flexible(module) or _overlap(theirs, ours) is None:
        raise RefusalError(f"{difference} Calibrate with its band, or give its recording as the prior.")
    return [f"{difference} It was used as it is; its recording would make a better prior."]


def _window_warnings(name: str, theirs: tuple[float, float], ours: tuple[float, float]) -> list[str]:
    if np.abs(np.subtract(theirs, ours)).max() <= _SAME_TIME:
        return []
    difference = (
        f"{name} has a window from {theirs[0]:.2f} to {theirs[1]:.2f} s, and this fit one from "
        f"{ours[0]:.2f} to {ours[1]:.2f} s."
    )
    if (shared := _overlap(theirs, ours)) is None:
        raise RefusalError(f"{difference} Calibrate with its window, or give its recording as the prior.")
    return [f"{difference} It was used from {shared[0]:.2f} to {shared[1]:.2f} s."]


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float] | None:
    low, high = max(first[0], second[0]), min(first[1], second[1])
    return (low, high) if low < high else None


def _is_shared(mixing: np.ndarray) -> np.ndarray:
    return np.count_nonzero(mixing == 1, axis=1) > 0


def _chosen(labels: Sequence[str], mask: ArrayLike) -> list[str]:
    return [labels[index] for index in np.flatnonzero(mask).tolist()]
