"""Figures of the cross-validated scores: ROC, reliability, their spread, and the learning curve."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import expit
from sklearn.metrics import roc_curve

from bci_online.analysis.report.drawing import CLASSES, FAINT, HALF, INK, TARGET, Panel, new_figure, panel
from bci_online.pipeline.fitting import Fit
from calibration.evaluation.curves import Point, learning_curve, reliability
from calibration.evaluation.metrics import auc, expected_calibration_error
from calibration.evaluation.schemes import Timeline

_UNIT = (-0.02, 1.02)


def quality_panels(fit: Fit) -> list[Panel]:
    """Return the figures of how the detector did on epochs that it was not fitted on."""
    y, found = fit.epochs.y, fit.assessment
    probabilities = expit(found.slope * found.scores + found.intercept)
    return [
        _roc(y, found.scores, found.auc),
        _scores(y, found.scores),
        _reliability(y, probabilities),
        _curve(fit),
    ]


def _roc(y: np.ndarray, scores: np.ndarray, stated: float) -> Panel:
    figure, axes = _axes("false-alarm rate", "hit rate")
    false_alarms, hits, _ = roc_curve(y, scores)
    _diagonal(axes)
    axes.fill_between(false_alarms, hits, color=TARGET, alpha=0.08, linewidth=0)
    axes.plot(false_alarms, hits, color=TARGET)
    axes.text(0.96, 0.06, f"AUC {auc(y, scores):.3f}", ha="right", fontsize=11)
    caption = "Each epoch is scored by a fit that saw none of its samples."
    if abs(stated - auc(y, scores)) > 5e-4:
        caption += " The AUC at the top of the page also allows for the choice among detectors."
    return panel("ROC curve", caption, figure)


def _scores(y: np.ndarray, scores: np.ndarray) -> Panel:
    figure, axes = _axes("score", "share of the class")
    low, high = np.quantile(scores, [0.25, 0.75])
    reach = 5 * (high - low) or np.inf  # Artefacts can score a million times more than the rest.
    shown = np.clip(scores, low - reach, high + reach)
    edges = np.histogram_bin_edges(shown, int(np.clip(np.sqrt(len(y)), 6, 36)))
    for label, name, colour in CLASSES:
        shares = np.histogram(shown[y == label], edges)[0] / np.sum(y == label)
        axes.stairs(shares, edges, color=colour, fill=True, alpha=0.18)
        axes.stairs(shares, edges, color=colour, label=name, linewidth=1.4)
    figure.legend(loc="outside upper right", ncols=2)
    return panel("Scores", "The same scores by class. The outermost bins also hold what lies beyond.", figure)


def _reliability(y: np.ndarray, probabilities: np.ndarray) -> Panel:
    figure, axes = _axes("stated probability of a target", "share that were targets")
    _diagonal(axes)
    _points(axes, reliability(y, probabilities))
    caption = (
        "True probabilities lie on the diagonal; bars are 95% intervals. The mean gap is "
        f"{expected_calibration_error(y, probabilities):.3f}, on the scores that set the probabilities."
    )
    return panel("Reliability", caption, figure)


def _curve(fit: Fit) -> Panel:
    epochs = fit.epochs
    timeline = Timeline(epochs.y, epochs.onsets, epochs.duration)
    points = learning_curve(fit.trainer, epochs.X, timeline, fit.assessment)
    figure, axes = _axes("training epochs", "AUC")
    axes.axhline(0.5, color=FAINT, linestyle="--", linewidth=1)
    _points(axes, points)
    axes.set(xlim=(0, 1.06 * max(points[-1].x, 1)), ylim=(min(0.5, *(p.low for p in points)) - 0.02, 1.01))
    caption = "There are too few trials to fit on fewer."
    if len(points) > 1:
        caption = (
            f"Going from {points[-2].x:.0f} to {points[-1].x:.0f} training epochs changed the AUC by "
            f"{points[-1].y - points[-2].y:+z.3f}. While the curve still climbs, a longer calibration pays."
        )
    return panel("Learning curve", caption, figure)


def _axes(xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure = new_figure(HALF, 3.5)
    return figure, figure.add_subplot(xlabel=xlabel, ylabel=ylabel)


def _diagonal(axes: Axes) -> None:
    axes.plot([0, 1], [0, 1], color=FAINT, linestyle="--", linewidth=1)
    axes.set(xlim=_UNIT, ylim=_UNIT)


def _points(axes: Axes, points: list[Point]) -> None:
    x, y, low, high = np.array(points).T
    axes.vlines(x, low, high, color=INK, linewidth=0.8, alpha=0.6)
    axes.plot(x, y, color=TARGET, marker="o", markersize=4.5)
