"""Places electrodes on a flat head, and draws maps over it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from bci_online.analysis.report.drawing import DIVERGING, INK
from bci_online.core.layout import channel_key

_LEAST_RIM = 1.1  # Radius 1 is a quarter turn from the vertex.
_FEWEST_TO_INTERPOLATE = 6
_REACH = 0.7  # Of the head's radius: nothing is drawn farther than this from an electrode.
_GRID = 96


def flat_places(channels: Sequence[str], positions: Mapping[str, Sequence[float]]) -> dict[int, np.ndarray]:
    """Return, by channel number, places in the unit disc: x to the right and y to the nose.

    They come from `positions` or from the 10-05 system's names, whichever places more channels.
    """
    own, standard = (_look_up(channels, known) for known in (positions, _standard_positions()))
    places = own if len(own) >= len(standard) else standard
    rim = max([_LEAST_RIM, *(1.05 * float(np.hypot(*place)) for place in places.values())])
    return {number: place / rim for number, place in places.items()}


class Head:
    """Draws values at `places`, (n, 2): as a smooth map, or as discs where the electrodes are too few."""

    def __init__(self, places: np.ndarray) -> None:
        self._places = places
        spread_out = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)[-1] > 0.05
        self._smooth = len(places) >= _FEWEST_TO_INTERPOLATE and spread_out
        if self._smooth:
            grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, _GRID)] * 2), axis=-1).reshape(-1, 2)
            spline = RBFInterpolator(places, np.eye(len(places)), smoothing=1e-5)
            self._weights = spline(grid).reshape(_GRID, _GRID, -1)
            distance = KDTree(places).query(grid)[0].reshape(_GRID, _GRID)
            self._opacity = np.clip((_REACH - distance) / (0.5 * _REACH), 0, 1)

    def draw(self, axes: Axes, values: np.ndarray, limit: float) -> Any:
        """Draw one value for each place, and return what a colour bar needs."""
        colours: dict[str, Any] = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}
        outline = Circle((0, 0), 1, fill=False, color=INK, linewidth=0.9, zorder=3)
        axes.add_patch(outline)
        axes.plot([-0.13, 0, 0.13], [0.99, 1.13, 0.99], color=INK, linewidth=0.9)
        drawn: Any
        x, y = self._places.T
        if self._smooth:
            field = self._weights @ values
            drawn = axes.imshow(field, alpha=self._opacity, extent=(-1, 1, -1, 1), origin="lower", **colours)
            drawn.set_clip_path(outline)
            axes.scatter(x, y, s=min(4, 60 / len(values)), color=INK, linewidths=0)
        else:
            drawn = axes.scatter(x, y, s=150, c=values, edgecolors=INK, linewidths=0.5, **colours)
        axes.set(xlim=(-1.12, 1.12), ylim=(-1.08, 1.16), aspect="equal")
        axes.set_axis_off()
        return drawn


def _look_up(channels: Sequence[str], positions: Mapping[str, Sequence[float]]) -> dict[int, np.ndarray]:
    if not positions:
        return {}
    flat = dict(zip(map(channel_key, positions), _flatten(np.array(list(positions.values()))), strict=True))
    return {number: flat[key] for number, key in enumerate(map(channel_key, channels)) if key in flat}


def _standard_positions() -> dict[str, Sequence[float]]:
    from mne.channels import get_builtin_montages, make_standard_montage

    name = "colin27_1005" if "colin27_1005" in get_builtin_montages() else "standard_1005"  # Its older name.
    return dict(make_standard_montage(name).get_positions()["ch_pos"])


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
