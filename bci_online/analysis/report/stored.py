"""The figures that a stored model can give by itself, once its trials have gone."""

import numpy as np

from bci_online.analysis.report import drawing
from bci_online.analysis.report.drawing import Panel, new_figure, panel
from bci_online.core.model import Model
from bci_online.core.printable import printable
from calibration.registry import abilities_of

_MOST_CHANNELS, _COLUMNS = 8, 4
_NO_TRIALS = (
    "This model is not the last fit of a calibration that is still here. So this report has only what the "
    "model itself holds."
)


def stored_panels(model: Model) -> list[Panel]:
    """Return the model's mean response, if it keeps one."""
    read = getattr(abilities_of(model.info.detector).statistics, "mean_responses", None)
    if not (read and model.statistics):
        return [Panel("No figures", _NO_TRIALS)]
    times, responses = read(model.statistics)
    response = responses[-1]
    shown = np.sort(np.argsort(-np.square(response).sum(axis=0))[:_MOST_CHANNELS])
    rows = -(-len(shown) // _COLUMNS)
    figure = new_figure(drawing.WIDE, 1.0 + 1.8 * rows)
    grid = figure.subplots(rows, -(-len(shown) // rows), sharex=True, sharey=True, squeeze=False).ravel()
    for axes, channel in zip(grid, shown, strict=False):
        axes.axhline(0, color=drawing.FAINT, linewidth=0.6)
        axes.plot(times, response[:, channel], color=drawing.TARGET)
        axes.set_title(printable(model.info.channels[channel])[:20])
    for axes in grid[len(shown) :]:
        axes.remove()
    figure.supxlabel(drawing.TIME, fontsize="medium")
    figure.supylabel("standard deviations", fontsize="medium")
    return [panel("Target minus non-target", _NO_TRIALS, figure)]
