"""Places electrodes on a flat head, and draws maps over it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from mne.viz import plot_topomap

from bci_online.analysis.report.drawing import DIVERGING, INK
from bci_online.core.layout import channel_key
from bci_online.pipeline.electrodes import standard_positions

_LEAST_RIM = 1.1  # Radius 1 is a quarter turn from the vertex.
_FEWEST_TO_INTERPOLATE = 6
_FEWEST_TO_FILL = 16  # With fewer electrodes, a map covers only the part of the head near them.
_RADIUS = 0.095  # MNE's head, in metres.
_LEAST_SPREAD = 0.05  # Electrodes along one line span no area to draw.


def flat_places(channels: Sequence[str], positions: Mapping[str, Any]) -> dict[int, np.ndarray]:
    """Return, by channel number, places in the unit disc: x to the right and y to the nose.

    They come from `positions` or from the 10-05 system's names, whichever places more channels.
    """
    own, standard = (_look_up(channels, known) for known in (positions, standard_positions()))
    places = own if len(own) >= len(standard) else standard
    rim = max([_LEAST_RIM, *(1.05 * float(np.hypot(*place)) for place in places.values())])
    return {number: place / rim for number, place in places.items()}


def draw_map(axes: Axes, places: np.ndarray, values: np.ndarray, limit: float) -> Any:
    """Draw a value for each of `places`, (n, 2), and return what a colour bar needs.

    MNE interpolates between the electrodes. Where they are too few for that, each is drawn as a disc.
    """
    distinct = np.unique(places, axis=0, return_index=True)[1]  # T3 and T7, say, name the same site.
    places, values = places[distinct], values[distinct]
    spread = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)[-1]
    if len(places) < _FEWEST_TO_INTERPOLATE or spread < _LEAST_SPREAD:
        return _draw_discs(axes, places, values, limit)
    image, _ = plot_topomap(
        values,
        _RADIUS * places,
        sphere=_RADIUS,
        extrapolate="head" if len(places) >= _FEWEST_TO_FILL else "local",
        contours=0,
        cmap=DIVERGING,
        vlim=(-limit, limit),
        axes=axes,
        show=False,
    )
    return image


def _draw_discs(axes: Axes, places: np.ndarray, values: np.ndarray, limit: float) -> Any:
    axes.add_patch(Circle((0, 0), 1, fill=False, color=INK, linewidth=0.9))
    axes.plot([-0.13, 0, 0.13], [0.99, 1.13, 0.99], color=INK, linewidth=0.9)
    axes.set(xlim=(-1.12, 1.12), ylim=(-1.08, 1.16), aspect="equal")
    axes.set_axis_off()
    x, y = places.T
    return axes.scatter(x, y, 150, values, cmap=DIVERGING, vmin=-limit, vmax=limit, edgecolors=INK, lw=0.5)


def _look_up(channels: Sequence[str], positions: Mapping[str, Any]) -> dict[int, np.ndarray]:
    if not positions:
        return {}
    flat = dict(zip(map(channel_key, positions), _flatten(np.array(list(positions.values()))), strict=True))
    return {number: flat[key] for number, key in enumerate(map(channel_key, channels)) if key in flat}


def _flatten(points: np.ndarray) -> np.ndarray:
    """Project (n, 3) so that the distance from the middle is the angle from the vertex, in quarter turns."""
    x, y, z = (points - _centre(points)).T
    radius, azimuth = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    return radius[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])


def _centre(points: np.ndarray) -> np.ndarray:
    """Return the centre of the sphere through the points, or the origin if they do not pin one down."""
    size = np.median(np.linalg.norm(points, axis=1)) or 1.0
    design = np.column_stack([2 * points / size, np.ones(len(points))])
    solution, _, rank, _ = np.linalg.lstsq(design, np.square(points / size).sum(axis=1), rcond=0.01)
    return size * solution[:3] if rank == 4 and np.linalg.norm(solution[:3]) < 0.6 else np.zeros(3)
