"""What a user asks of `evaluate`, checked before any file is read."""

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from numbers import Integral
from typing import Any

from bci_online.analysis.comparison.classifiers import Classifier, can_score, classifier_label
from bci_online.core.errors import RefusalError
from bci_online.core.settings import CalibrationSettings
from bci_online.pipeline.own_detectors import as_detector, changed_params
from calibration import DETECTORS, make_detector
from calibration.detectors.base import Detector
from calibration.registry import name_of

_SCHEMES = ("blocks", "curve", "draws", "split-half", "trials", "sessions", "people", "prior")
_CONSTANTS = {"true": True, "false": False, "none": None}
_SIZE_FORMS = {
    "curve": (r"[0-9]{1,9}", "numbers of training epochs, as in 120,240,480"),
    "draws": (r"[0-9]{1,9}:[0-9]{1,9}", "targets:non-targets, as in 20:200,40:400"),
    "prior": (r"[0-9]{1,9}", "numbers of the person's own epochs, as in 60,120,240"),
}


@dataclass(frozen=True)
class Candidate:
    """A detector with its parameters, under the label that the results give it. `own` is a user's."""

    label: str
    name: str
    params: dict[str, Any] = field(default_factory=dict)
    own: Detector | None = None
    with_others: bool = False


@dataclass(frozen=True)
class Design:
    """How the recordings are labelled and divided. Each field is the option of the same name."""

    scheme: str = "blocks"
    folds: int | None = None
    sizes: str | None = None
    repeats: int | None = None
    seed: int = 0
    person: str | Sequence[str] | None = None
    shuffle_labels: bool = False
    reject_recordings: bool = False
    reaction_time: tuple[str, str] | None = None
    response: bool = False

    def __post_init__(self) -> None:
        if self.scheme not in _SCHEMES:
            raise RefusalError(f"There is no scheme {self.scheme!r}. Choose from: {', '.join(_SCHEMES)}.")
        for option, least in (("folds", 2), ("repeats", 1), ("seed", 0)):
            if (value := getattr(self, option)) is not None and not (
                isinstance(value, Integral) and int(value) >= least
            ):
                raise RefusalError(f"{option}={value!r} is not valid. Give a whole number from {least}.")
        for option, schemes in (
            ("folds", ["blocks"]),
            ("sizes", _SIZE_FORMS),
            ("repeats", ["curve", "draws"]),
        ):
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


def parse_candidates(
    given: Sequence[Any] | Mapping[str, Any], configured: CalibrationSettings
) -> list[Candidate]:
    """Read ``NAME``, ``NAME:KEY=VALUE,...``, ``all``, detectors and classifiers. A mapping labels them.

    With none, the configured detector is meant. The configured parameters go to the configured detector,
    under those given here.
    """
    if given and isinstance(given, Mapping):
        return [replace(_read(each, configured), label=str(label)) for label, each in given.items()]
    wanted = [each.strip() if isinstance(each, str) else each for each in given or [configured.detector]]
    expanded = [one for each in wanted for one in (DETECTORS if each == "all" else [each])]
    found: dict[str, Candidate] = {}
    for each in {each if isinstance(each, str) else id(each): each for each in expanded}.values():
        candidate = _read(each, configured)
        labels = (f"{candidate.label} ({n})" if n > 1 else candidate.label for n in count(1))
        label = next(label for label in labels if label not in found)
        found[label] = replace(candidate, label=label)
    return list(found.values())


def _read(given: Any, configured: CalibrationSettings) -> Candidate:
    if isinstance(given, str):
        return _candidate(given, configured)
    if (detector := as_detector(given)) is not None:
        if (name := name_of(type(detector))) not in DETECTORS:
            return Candidate(type(detector).__name__, name, own=detector)
        params = changed_params(detector)
        listing = ",".join(f"{key}={value}" for key, value in params.items())
        return Candidate(f"{name}:{listing}" if params else name, name, params)
    if not can_score(given):
        raise RefusalError(
            f"{given!r:.80} is no detector. Give a name, or an instance of a scikit-learn classifier that "
            "has decision_function or predict_proba."
        )
    return Candidate(classifier_label(given), name_of(Classifier), own=Classifier(estimator=given))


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
