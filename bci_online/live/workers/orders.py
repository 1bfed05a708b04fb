"""What a calibration asks of a worker process, and the estimate that it gets back."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bci_online.core.model import Quality
from bci_online.core.settings import SessionSettings


@dataclass(frozen=True)
class FitOrder:
    """All that a fit needs. `source` and `warnings` go into the model."""

    parts: Sequence[Path]
    settings: SessionSettings
    priors: Sequence[Path]
    source: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Progress:
    """A calibration's cross-validation so far. It is `partial` if it had room for the latest trials only."""

    quality: Quality
    still_improving: bool | None = None
    partial: bool = False
