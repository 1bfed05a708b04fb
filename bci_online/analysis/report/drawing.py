"""What the report's figures share: the style, the epochs' axes, and the way into the page."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_online.core.printable import printable
from bci_online.pipeline.epochs import Epochs
from calibration.evaluation.curves import signed_r_squared

TARGET, NONTARGET, INK, FAINT = "#d1562b", "#2b6a9e", "#27313b", "#aab3bc"
CLASSES = ((0, "non-target", NONTARGET), (1, "target", TARGET))
DIVERGING = "RdBu_r"
TIME = "time after the stimulus (s)"
CLIP = 8  # Robust standard deviations of a channel.
WIDE, HALF = 10.0, 4.8  # Inches.

_LONGEST_NAME = 14
_MOST_NAMES = 32
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A channel may be called $x^$.
    "svg.fonttype": "none",  # The browser draws the text, in any script.
    "svg.hashsalt": "report",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": FAINT,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    **dict.fromkeys(["xtick.color", "ytick.color"], FAINT),
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
}


class Panel(NamedTuple):
    """A figure as SVG, if it could be drawn, under a title and over a caption of plain text."""

    title: str
    caption: str
    svg: bytes | None = None
    wide: bool = True


@dataclass(frozen=True, eq=False)
class Signals:
    """Epochs with what it takes to plot them."""

    epochs: Epochs

    @cached_property
    def names(self) -> list[str]:
        """The channels' names, short enough for an axis."""
        names = map(printable, self.epochs.channels)
        return [name if len(name) <= _LONGEST_NAME else f"{name[:6]}…{name[-7:]}" for name in names]

    @cached_property
    def X(self) -> np.ndarray:  # noqa: N802
        """The epochs with their wildest samples clipped: one electrode's pop would fill every scale."""
        X = self.epochs.X
        limit = CLIP * 1.4826 * np.median(np.abs(X[:, :, ::4]), axis=(0, 2))[:, None]
        return np.clip(X, -limit, limit)

    @cached_property
    def r_squared(self) -> np.ndarray:
        """Signed r-squared, (n_channels, n_times)."""
        return signed_r_squared(self.X, self.epochs.y)

    @property
    def times(self) -> np.ndarray:
        """Each sample's time in seconds."""
        return self.epochs.tmin + np.arange(self.epochs.X.shape[2]) / self.epochs.rate

    @property
    def span(self) -> tuple[float, float]:
        """The window's start and end in seconds."""
        return self.epochs.tmin, self.epochs.tmin + self.epochs.duration

    @property
    def unit(self) -> str:
        """The unit of the samples."""
        return "scaled units" if self.epochs.self_scaling else "µV"

    def best_channels(self, count: int) -> np.ndarray:
        """Return the channels in which the classes differ most, the best first."""
        return np.argsort(-np.abs(self.r_squared).max(axis=1), kind="stable")[:count]

    def channel_image(self, values: np.ndarray, label: str) -> Figure:
        """Draw (n_channels, n_steps) over the window, a row for each channel."""
        count = len(values)
        figure = new_figure(WIDE, 1.3 + 0.125 * min(count, _MOST_NAMES))
        axes = figure.subplots()
        colour_bar(self.image(axes, values, symmetric_limit(values)), axes, label)
        named = range(0, count, -(-count // _MOST_NAMES))
        axes.set_yticks([row + 1 for row in named], [self.names[row] for row in named], size=8)
        return figure

    def image(self, axes: Axes, rows: np.ndarray, limit: float) -> Any:
        """Draw rows that span the window, numbered from 1 at the top."""
        axes.set_xlabel(TIME)
        extent = (*self.span, len(rows) + 0.5, 0.5)
        return axes.imshow(
            rows, DIVERGING, vmin=-limit, vmax=limit, extent=extent, aspect="auto", interpolation="nearest"
        )


@contextmanager
def report_style() -> Iterator[None]:
    """Draw in the report's style, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.* does not support .* natively")
        yield


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that pyplot knows nothing of."""
    return Figure((width, height), layout="constrained")


def panel(title: str, caption: str, figure: Figure) -> Panel:
    """Render a figure."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=150, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return Panel(title, caption, svg.getvalue(), figure.get_figwidth() > HALF)


def colour_bar(mappable: Any, axes: Any, label: str) -> None:
    """Put a colour bar beside one or several axes."""
    figure = np.ravel(axes)[0].figure
    bar = figure.colorbar(mappable, ax=axes, label=label, pad=0.015, aspect=14, fraction=0.025, shrink=0.9)
    bar.outline.set_visible(False)


def symmetric_limit(values: np.ndarray, quantile: float = 1.0) -> float:
    """Return the reach of a colour scale centred on 0."""
    return float(np.quantile(np.abs(values), quantile)) or 1.0
