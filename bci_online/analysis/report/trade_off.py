"""The figure of hits against false alarms, with the chosen threshold on it."""

from matplotlib.ticker import PercentFormatter

from bci_online.analysis.report.drawing import FAINT, INK, TARGET, WIDE, Panel, new_figure, panel
from bci_online.core.errors import RefusalError
from bci_online.core.model import Model

_TITLE = "Hits against false alarms"
_USUAL_RATE = 0.1


def trade_off_panel(model: Model, false_alarms: float | None) -> Panel:
    """Return what each threshold should give. Without a chosen rate, it marks 10% or the lowest there is."""
    held, note = model.held_out, model.threshold_warning
    usual = max(_USUAL_RATE, held.lowest_rate)
    try:
        chosen = model.threshold(false_alarms or usual)
    except RefusalError as refusal:
        chosen, note = model.threshold(usual), str(refusal)
    curve = sorted({*held.trade_off, chosen}, key=lambda point: point.false_alarms)
    rates, most = [point.false_alarms for point in curve], curve[-1].false_alarms
    figure = new_figure(WIDE, 3.2)
    axes = figure.add_subplot(
        xlabel="false alarms", ylabel="targets detected", xlim=(0, most), ylim=(0, 1.03)
    )
    axes.axvspan(0, held.lowest_rate, color=FAINT, alpha=0.25, linewidth=0)
    axes.plot([0, most], [0, most], color=FAINT, linestyle="--", linewidth=1)
    lows, highs = zip(*(point.hit_interval for point in curve), strict=True)
    axes.fill_between(rates, lows, highs, color=TARGET, alpha=0.12, linewidth=0)
    axes.plot(rates, [point.hit_rate for point in curve], color=TARGET)
    point = chosen.false_alarms, chosen.hit_rate
    axes.plot(*point, color=INK, marker="o", markersize=7, clip_on=False)
    rate = f"{100 * chosen.false_alarms:.3g}%"
    shift = 9, -15 if chosen.hit_rate > 0.15 else 9
    axes.annotate(f"{chosen.hit_rate:.0%} at {rate}", point, xytext=shift, textcoords="offset points")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    low, high = chosen.hit_interval
    caption = (
        f"For {rate} false alarms, a score above {chosen.score:.3g} is detected. That should find "
        f"{chosen.hit_rate:.0%} of the targets, with a 95% interval of {low:.0%} to {high:.0%}. "
        "The calibration is too short to vouch for the rates in the grey stripe."
    )
    return panel(_TITLE, f"{caption} {note}" if note else caption, figure)
