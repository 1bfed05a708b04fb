"""What a calibration asks of a worker process, and the estimate that it gets back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from bci_online.core.model import Quality
from bci_online.core.provenance import Contribution
from bci_online.core.settings import SessionSettings


@dataclass(frozen=True)
class FitOrder:
    """All that a fit needs. `source`, `warnings` and `recorded` go into the model.

    `sizes` says by name how many bytes of each part to read, since the last one may still be growing.
    """

    parts: Sequence[Path]
    settings: SessionSettings
    priors: Sequence[Path]
    source: str
    warnings: tuple[str, ...] = ()
    sizes: Mapping[str, int] = field(default_factory=dict)
    recorded: datetime | None = None


@dataclass(frozen=True)
class Progress:
    """A calibration's cross-validation so far. It is `partial` if it had room for the latest trials only."""

    quality: Quality
    still_improving: bool | None = None
    partial: bool = False
    priors: Sequence[Contribution] = ()
