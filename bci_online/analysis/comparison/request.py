"""What a user asks of `evaluate`, checked before any file is read."""

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from bci_online.core.errors import RefusalError
from bci_online.core.settings import CalibrationSettings
from calibration import DETECTORS, make_detector

_CONSTANTS = {"true": True, "false": False, "none": None}
_SIZE_FORMS = {
    "curve": (r"[0-9]{1,9}", "numbers of training epochs, as in 120,240,480"),
    "draws": (r"[0-9]{1,9}:[0-9]{1,9}", "targets:non-targets, as in 20:200,40:400"),
}


@dataclass(frozen=True)
class Candidate:
    """A detector with its parameters, under the label that the results give it."""

    label: str
    name: str
    params: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Design:
    """How the recordings are labelled and divided. Each field is the option of the same name."""

    scheme: str = "blocks"
    folds: int | None = None
    sizes: str | None = None
    repeats: int | None = None
    seed: int = 0
    person: str | None = None
    shuffle_labels: bool = False
    reject_recordings: bool = False
    reaction_time: tuple[str, str] | None = None
    response: bool = False

    def __post_init__(self) -> None:
        for option, schemes in (("folds", ["blocks"]), ("sizes", _SIZE_FORMS), ("repeats", _SIZE_FORMS)):
            if getattr(self, option) is not None and self.scheme not in schemes:
                raise RefusalError(
                    f"--{option} has no meaning in the scheme {self.scheme}. "
                    f"Leave it out, or give --scheme {' or '.join(schemes)}."
                )
        self.training_sizes()

    def training_sizes(self) -> list[tuple[int, ...]]:
        """Return each size given: a number of epochs for a curve, and one for each class for draws."""
        if self.sizes is None:
            return []
        pattern, expected = _SIZE_FORMS[self.scheme]
        sizes = self.sizes.replace(" ", "").split(",")
        if not all(re.fullmatch(pattern, size) for size in sizes):
            raise RefusalError(f"--sizes {self.sizes!r} does not suit {self.scheme}. Give {expected}.")
        return sorted({tuple(map(int, size.split(":"))) for size in sizes})


def parse_candidates(texts: Sequence[str], configured: CalibrationSettings) -> list[Candidate]:
    """Read ``NAME`` or ``NAME:KEY=VALUE,...``, or ``all``. With none, the configured detector is meant.

    The configured parameters go to the configured detector, under those given here.
    """
    labels = [text.strip() for text in texts or [configured.detector]]
    expanded = [name for label in labels for name in (DETECTORS if label == "all" else [label])]
    return [_candidate(label, configured) for label in dict.fromkeys(expanded)]


def _candidate(label: str, configured: CalibrationSettings) -> Candidate:
    name, _, listing = label.partition(":")
    params = dict(configured.params) if name == configured.detector else {}
    for item in re.split(r",(?=\s*\w+\s*=)", listing) if listing else ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (equals and value):
            raise RefusalError(f"{label!r} is no detector. Write parameters as in lda:features=wavelet.")
        params[key] = _value(value)
    if fixed := {"name", "sfreq", "tmin"} & set(params):
        raise RefusalError(f"{min(fixed)} follows from the recording and the options. Leave it out.")
    if name != "auto":
        make_detector(name, sfreq=1.0, **params)
    elif params:
        raise RefusalError("The detector auto takes no params. Name the detector that they are for.")
    return Candidate(label, name, params)


def _value(text: str) -> Any:
    try:
        return _CONSTANTS[text.lower()] if text.lower() in _CONSTANTS else ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text
