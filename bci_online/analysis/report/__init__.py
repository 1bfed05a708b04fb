"""The calibration report: one HTML file that needs nothing else."""

from pathlib import Path

from bci_online.analysis.report.drawing import Signals, report_style
from bci_online.analysis.report.page import render
from bci_online.analysis.report.quality import quality_panels
from bci_online.analysis.report.responses import response_panels
from bci_online.analysis.report.stored import stored_panels
from bci_online.analysis.report.trade_off import trade_off_panel
from bci_online.analysis.report.views import detector_panels
from bci_online.core.model import Model
from bci_online.pipeline.fitting import Fit
from bci_online.storage.files import write_atomically

__all__ = ["fit_report", "model_report", "write_report"]


def write_report(fit: Fit, positions: dict[str, tuple[float, float, float]], path: Path) -> None:
    """Write the report of a fit."""
    write_atomically(path, fit_report(fit, positions))


def fit_report(fit: Fit, positions: dict[str, tuple[float, float, float]]) -> bytes:
    """Return the report of a fit. `positions` are the electrodes' head coordinates, where they are known."""
    signals = Signals(fit.epochs)
    with report_style():
        sections = {
            "The response": response_panels(signals, positions),
            "How well it is detected": [*quality_panels(fit), trade_off_panel(fit.model, fit.false_alarms)],
            f"What {fit.model.info.detector} sees": detector_panels(fit, signals),
        }
    return render(fit.model, sections).encode()


def model_report(model: Model) -> bytes:
    """Return the report of a model whose trials are gone."""
    with report_style():
        sections = {
            "The response": stored_panels(model),
            "How well it is detected": [trade_off_panel(model, None)],
        }
    return render(model, sections).encode()
