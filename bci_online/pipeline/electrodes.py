"""Where named electrodes sit on the head, and how one cap's channels follow from another's."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from bci_online.core.layout import channel_key

_DENSE = 16  # Channels. With fewer, neighbours are too far apart for their positions to help a fit.
_HEAD_RADII = (0.04, 0.2)  # Metres. Positions outside them are in another unit, or made up.
_REACH = 0.05  # Metres: a little more than the step between neighbours of the 10-10 system.
_CORRELATION_LENGTH = 0.12  # Metres.
_OWN_NOISE = 0.005  # An electrode's, as a share of the signal's variance.


def standard_montage() -> Any:
    """Return MNE's montage of the 10-05 system."""
    from mne.channels import get_builtin_montages, make_standard_montage

    name = "colin27_1005" if "colin27_1005" in get_builtin_montages() else "standard_1005"  # Its older name.
    return make_standard_montage(name)


@cache
def standard_positions() -> dict[str, Sequence[float]]:
    """Return the positions of the 10-05 system in metres, by the electrodes' names."""
    return dict(standard_montage().get_positions()["ch_pos"])


def positions_for_fit(channels: Sequence[str], recorded: Mapping[str, Sequence[float]]) -> np.ndarray | None:
    """Return a dense cap's positions, (n_channels, 3) with NaN for unknown: as recorded, or else by name."""
    if len(channels) < _DENSE:
        return None
    positions = _positions(channels, recorded)
    radii = np.linalg.norm(positions, axis=1)
    positions[(radii < _HEAD_RADII[0]) | (radii > _HEAD_RADII[1])] = np.nan
    if np.isfinite(positions).all():
        return positions
    return max(positions, _positions(channels, standard_positions()), key=lambda p: np.isfinite(p).sum())


def channel_mixing(ours: Sequence[str], theirs: Sequence[str]) -> np.ndarray:
    """Return the weights, (ours, theirs), that give each of our channels from theirs.

    A channel of the same name is taken as it is. One that they lack is interpolated if they have an
    electrode near it that we lack in turn, since only then do they know more than our own cap does.
    The other channels have a row of zeros.
    """
    our_keys, their_keys = list(map(channel_key, ours)), list(map(channel_key, theirs))
    mixing = np.zeros((len(ours), len(theirs)))
    for row, key in enumerate(our_keys):
        if key in their_keys:
            mixing[row, theirs.index(ours[row]) if ours[row] in theirs else their_keys.index(key)] = 1
    missing, spare = ~mixing.any(axis=1), ~mixing.any(axis=0)
    if missing.any() and spare.any():
        sites = _positions(theirs, standard_positions())
        distances, placed = (
            _distances(_positions(ours, standard_positions()), sites),
            np.isfinite(sites[:, 0]),
        )
        near = missing & (distances[:, spare] <= _REACH).any(axis=1)
        among = _correlation(_distances(sites[placed], sites[placed])) + _OWN_NOISE * np.eye(placed.sum())
        mixing[np.ix_(near, placed)] = np.linalg.solve(among, _correlation(distances[near][:, placed]).T).T
    return mixing


def _positions(channels: Sequence[str], sites: Mapping[str, Sequence[float]]) -> np.ndarray:
    """Return each channel's position, or NaN if it is not among the `sites`."""
    known = {channel_key(name): position for name, position in sites.items()}
    return np.array([known.get(channel_key(label), [np.nan] * 3) for label in channels], dtype=float)


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.linalg.norm(first[:, None] - second, axis=2)


def _correlation(distances: np.ndarray) -> np.ndarray:
    """Return Matérn's correlation of order 3/2, with which interpolation is close to a spline's."""
    scaled = np.sqrt(3) * distances / _CORRELATION_LENGTH
    return (1 + scaled) * np.exp(-scaled)
