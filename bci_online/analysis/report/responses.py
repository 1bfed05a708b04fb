"""Figures of the EEG itself: what differs between targets and non-targets, when and where."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from bci_online.analysis.report import drawing
from bci_online.analysis.report.drawing import Panel, Signals, colour_bar, new_figure, panel, symmetric_limit
from bci_online.analysis.report.scalp import draw_map, flat_places

_MOST_AVERAGES, _COLUMNS, _N_MAPS = 8, 4, 8


def response_panels(signals: Signals, positions: Mapping[str, Sequence[float]]) -> list[Panel]:
    """Return the class averages, signed r-squared, and the scalp maps."""
    return [_averages(signals), _r_squared(signals), _scalp_maps(signals, positions)]


def _averages(signals: Signals) -> Panel:
    shown = np.sort(signals.best_channels(_MOST_AVERAGES))
    rows = -(-len(shown) // _COLUMNS)
    figure = new_figure(drawing.WIDE, 1.0 + 1.8 * rows)
    grid = figure.subplots(rows, -(-len(shown) // rows), sharex=True, sharey=True, squeeze=False).ravel()
    for axes, channel in zip(grid, shown, strict=False):
        _average(axes, signals, channel)
    for axes in grid[len(shown) :]:
        axes.remove()
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    figure.supxlabel(drawing.TIME, fontsize="medium")
    figure.supylabel(signals.unit, fontsize="medium")
    return panel("Class averages", _averages_caption(signals, len(shown)), figure)


def _averages_caption(signals: Signals, n_shown: int) -> str:
    caption = "Each class's mean, with a band of two standard errors. The filter is causal, as it is live."
    if n_shown < len(signals.names):
        caption += f" These are the {n_shown} channels of {len(signals.names)} that differ most."
    if clipped := np.any(signals.epochs.X != signals.X, axis=(1, 2)).sum():
        caption += (
            f" Samples beyond {drawing.CLIP} robust standard deviations, in {clipped} of the epochs, "
            "are clipped for these figures."
        )
    return caption


def _average(axes: Axes, signals: Signals, channel: int) -> None:
    axes.axhline(0, color=drawing.FAINT, linewidth=0.6)
    for label, name, colour in drawing.CLASSES:
        trials = signals.X[signals.epochs.y == label, channel]
        mean, reach = trials.mean(axis=0), 2 * trials.std(axis=0, ddof=1) / np.sqrt(len(trials))
        axes.fill_between(signals.times, mean - reach, mean + reach, color=colour, alpha=0.18, linewidth=0)
        axes.plot(signals.times, mean, color=colour, label=f"{name} ({len(trials)})")
    axes.set(title=signals.names[channel], xlim=signals.span)


def _r_squared(signals: Signals) -> Panel:
    values = signals.r_squared
    channel, sample = np.unravel_index(np.abs(values).argmax(), values.shape)
    caption = (
        "The share of each sample's variance that the class explains: red where targets are more positive. "
        f"It peaks at {values[channel, sample]:.3f}, in {signals.names[channel]} at "
        f"{signals.times[sample]:.2f} s."
    )
    return panel("Signed r²", caption, signals.channel_image(values, "signed r²"))


def _scalp_maps(signals: Signals, positions: Mapping[str, Sequence[float]]) -> Panel:
    epochs, places = signals.epochs, flat_places(signals.epochs.channels, positions)
    if not places:
        remedy = "Give the channels their 10-20 names, with labels under [eeg] in a config."
        return Panel("Scalp maps", f"The electrodes' positions are not known. {remedy}")
    difference = signals.X[epochs.y == 1].mean(axis=0) - signals.X[epochs.y == 0].mean(axis=0)
    n_times = len(signals.times)
    edges = np.linspace(0, n_times, min(_N_MAPS, n_times) + 1).round().astype(int)
    windows = [slice(*pair) for pair in pairwise(edges)]
    figure, sites = new_figure(drawing.WIDE, 2.9), np.array(list(places.values()))
    grid = figure.subplots(2, len(windows), squeeze=False)
    rows = {signals.unit: difference, "signed r²": signals.r_squared}
    for row, (label, values) in zip(grid, rows.items(), strict=True):
        maps = np.array([values[list(places)][:, window].mean(axis=1) for window in windows])
        drawn = [
            draw_map(axes, sites, each, symmetric_limit(maps)) for axes, each in zip(row, maps, strict=True)
        ]
        colour_bar(drawn[0], row, label)
    for axes, (start, end) in zip(
        grid[0], pairwise(np.linspace(*signals.span, len(windows) + 1)), strict=True
    ):
        axes.set_title(f"{start:z.2f} to {end:z.2f} s", fontsize=8)
    caption = "Target minus non-target (above) and signed r² (below), seen from above with the nose up."
    if len(places) < len(epochs.channels):
        caption += f" Only {len(places)} of the {len(epochs.channels)} channels have a known position."
    return panel("Scalp maps", caption, figure)
