"""Each detector's own view of the epochs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from scipy.signal import periodogram

from bci_online.analysis.report import drawing
from bci_online.analysis.report.drawing import Panel, Signals, colour_bar, new_figure, panel, symmetric_limit
from bci_online.pipeline.fitting import Fit
from calibration.evaluation.curves import correlation
from calibration.forms import CompiledForm
from calibration.forms.linear import Linear
from calibration.forms.robust import Robust

_MOST_CHANNELS = 3
_MOST_ROWS, _MOST_TRIALS = 40, 300
_SCALES = (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)


def detector_panels(fit: Fit, signals: Signals) -> list[Panel]:
    """Return the views that are the detector's own, then those that every detector has."""
    own = [_VIEWS[name](fit.detector, signals) for name in fit.detector.abilities.views]
    if (weights := linear_weights(fit.model.form)) is not None:
        own.append(_weights(weights.T, signals))
    return [*own, _pattern(fit.assessment.scores, signals), _ranked(fit.assessment.scores, signals)]


def linear_weights(form: CompiledForm) -> np.ndarray | None:
    """Return the weights, (n_steps, n_channels), of a form that is linear, or is so for quiet epochs."""
    if isinstance(form, Robust):
        likeliest = form.weights[form.log_priors.argmax()]
        return form.temporal.T @ likeliest @ form.spatial.T * form.gain
    return form.weights if isinstance(form, Linear) else None


def _weights(weights: np.ndarray, signals: Signals) -> Panel:
    caption = (
        "What each part of the epoch adds to the score, relative to the largest weight. Weights also cancel "
        "noise, so a large one need not mark the response: the next figure shows that."
    )
    return panel("Weights", caption, signals.channel_image(weights / symmetric_limit(weights), "weight"))


def _pattern(scores: np.ndarray, signals: Signals) -> Panel:
    pattern = correlation(signals.X, np.clip(scores, *np.quantile(scores, [0.01, 0.99])))
    caption = (
        "The correlation of each sample with the cross-validated score. If it is strongest by the eyes or "
        "before the brain could respond, the detector may be following an artefact."
    )
    return panel("What the score follows", caption, signals.channel_image(pattern, "correlation"))


def _ranked(scores: np.ndarray, signals: Signals) -> Panel:
    (channel,) = signals.best_channels(1)
    groups = np.array_split(np.argsort(-scores), min(_MOST_ROWS, len(scores) // 2))
    rows = np.array([signals.X[group, channel].mean(axis=0) for group in groups])
    figure = new_figure(drawing.WIDE, 3.2)
    shares, image = figure.subplots(1, 2, sharey=True, width_ratios=[1, 6])
    colour_bar(signals.image(image, rows, symmetric_limit(rows, 0.99)), image, signals.unit)
    heights = [signals.epochs.y[group].mean() for group in groups]
    shares.stairs(
        heights, np.arange(len(rows) + 1) + 0.5, orientation="horizontal", fill=True, color=drawing.TARGET
    )
    shares.set(xlim=(0, 1), xlabel="share of targets", ylabel="low score  →  high score", yticks=[])
    caption = (
        f"All epochs at {signals.names[channel]}, ordered by their cross-validated score. "
        f"A row is the mean of about {len(scores) / len(groups):.0f}."
    )
    return panel("Epochs by score", caption, figure)


def _adjusted_trials(detector: Any, signals: Signals) -> Panel:
    (channel,) = signals.best_channels(1)
    targets = signals.epochs.X[signals.epochs.y == 1]
    targets = targets[:: -(-len(targets) // _MOST_TRIALS)]
    labels = np.ones(len(targets), int)
    order = np.argsort(-detector.amplitudes(targets, labels))
    both = {"as recorded": targets, "adjusted": detector.adjusted_trials(targets, labels)}
    figure = new_figure(drawing.WIDE, 3.2)
    pair = figure.subplots(1, 2, sharey=True)
    for axes, (title, trials) in zip(pair, both.items(), strict=True):
        rows = trials[order, channel]
        colour_bar(signals.image(axes, rows, symmetric_limit(rows, 0.98)), axes, signals.unit)
        axes.set_title(title)
    pair[0].set_ylabel("target trials, by amplitude")
    caption = (
        f"Target trials at {signals.names[channel]}, and the mixed model's estimate of each one's response "
        "with the background removed."
    )
    return panel("Adjusted single trials", caption, figure)


def _amplitudes(detector: Any, signals: Signals) -> Panel:
    y = signals.epochs.y
    amplitudes, numbers = detector.amplitudes(signals.epochs.X, y)[y == 1], np.flatnonzero(y == 1) + 1
    figure = new_figure(drawing.WIDE, 2.4)
    axes = figure.add_subplot(xlabel="epoch", ylabel="amplitude")
    axes.axhline(1, color=drawing.FAINT, linestyle="--", linewidth=1)
    axes.plot(numbers, amplitudes, "o", color=drawing.TARGET, markersize=3.5, alpha=0.7, markeredgewidth=0)
    parts = np.array_split(np.column_stack([numbers, amplitudes]), max(1, min(12, len(numbers) // 8)))
    axes.plot(*np.array([np.median(part, axis=0) for part in parts]).T, color=drawing.INK)
    caption = (
        "Each target's response as a multiple of the mean response, through the recording, with the median "
        "of each stretch. A fall suggests tiredness or habituation."
    )
    return panel("Single-trial amplitudes", caption, figure)


def _scalogram(detector: Any, signals: Signals) -> Panel:
    shown = np.argsort(-np.abs(detector.scalogram_).max(axis=1))[:_MOST_CHANNELS]
    figure = new_figure(drawing.WIDE, 3.2)
    row = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    meshes = [_one_scalogram(axes, detector, c, signals) for axes, c in zip(row, shown, strict=True)]
    colour_bar(meshes[0], row, "Student's t")
    row[0].set_ylabel("scale (s)")
    caption = (
        "Student's t between the classes at each time and wavelet scale, in the channels where it is "
        "largest. Rings mark the extrema, which are the detector's features."
    )
    return panel("t-scalogram", caption, figure)


def _one_scalogram(axes: Axes, detector: Any, channel: int, signals: Signals) -> Any:
    scales, times, limit = detector.scales_, detector.times_, symmetric_limit(detector.scalogram_)
    lines, t_values = np.unique(scales), detector.scalogram_[channel]
    grid = [np.interp(signals.times, times[scales == line], t_values[scales == line]) for line in lines]
    mesh = axes.pcolormesh(
        signals.times, lines, grid, cmap=drawing.DIVERGING, vmin=-limit, vmax=limit, rasterized=True
    )
    extrema = detector.extrema_[detector.extrema_[:, 0] == channel, 1]
    axes.scatter(times[extrema], scales[extrema], s=12, facecolors="none", edgecolors=drawing.INK, lw=0.6)
    axes.set(yscale="log", xlim=signals.span, xlabel=drawing.TIME, title=signals.names[channel])
    ticks = [scale for scale in _SCALES if lines[0] <= scale <= lines[-1]]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    return mesh


def _spectra(detector: Any, signals: Signals) -> Panel:
    epochs, shown = signals.epochs, signals.best_channels(_MOST_CHANNELS)
    frequencies, power = periodogram(signals.X[:, shown], epochs.rate, detrend=False)
    magnitudes, low = np.sqrt(power), frequencies <= 30
    figure = new_figure(drawing.WIDE, 2.8)
    row = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    for index, axes in enumerate(row):
        for label, name, colour in drawing.CLASSES:
            mean = magnitudes[epochs.y == label, index].mean(axis=0)
            axes.plot(frequencies[low], mean[low], color=colour, label=name)
        axes.set(title=signals.names[shown[index]], xlabel="frequency (Hz)")
    row[0].set_ylabel(f"{signals.unit} / √Hz")
    row[-1].legend()
    caption = "Each class's mean Fourier magnitude. This detector sees magnitudes only, and no phase."
    return panel("Spectra", caption, figure)


# What a detector can ask for in `Abilities.views`.
_VIEWS: dict[str, Callable[[Any, Signals], Panel]] = {
    "adjusted trials": _adjusted_trials,
    "amplitudes": _amplitudes,
    "t-scalogram": _scalogram,
    "spectra": _spectra,
}
