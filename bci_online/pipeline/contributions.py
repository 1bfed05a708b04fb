"""Follows each person's data from model to model, and takes it out again where a detector keeps it apart."""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bci_online.core.fingerprints import Fingerprints, from_reference, to_reference
from bci_online.core.model import Model
from bci_online.core.provenance import Contribution
from calibration.registry import abilities_of, detector_class


def parts_of(
    detector: str, statistics: Mapping[str, np.ndarray], trials: Iterable[Fingerprints]
) -> tuple[str, ...]:
    """Return the keys by which a fit's own responses and these trials are known in any later model."""
    sources = abilities_of(detector).sources
    if not (sources and statistics):
        return ()
    return (*sources.source_keys(statistics, own=True), *map(_key, trials))


def as_prior(model: Model) -> list[Contribution]:
    """Return whose data a fit gets from having this model as a prior."""
    info = model.info
    own = {"source": model.id, "own": False}
    parts = parts_of(info.detector, model.statistics, from_reference(model.reference)[:1])
    carried = (
        each.model_copy(update=own | {"parts": parts}) if each.own else each
        for each in info.provenance.contributions(info.participant)
    )
    return list(dict.fromkeys(carried))


def can_part(model: Model) -> bool:
    """Tell whether the model keeps each of its priors apart."""
    return bool(model.statistics and abilities_of(model.info.detector).sources)


def with_only(model: Model, parts: Collection[str]) -> Model:
    """Return the model with no priors but those that `parts` name, as far as it keeps them apart.

    The fingerprints of other priors' trials go in any case. Its `info` is for the caller to bring up to date.
    """
    sets = from_reference(model.reference)
    others = {name: array for name, array in model.reference.items() if not name.startswith("trials.")}
    reference = to_reference([*sets[:1], *(each for each in sets[1:] if _key(each) in parts)]) | others
    sources = abilities_of(model.info.detector).sources
    if not (sources and model.statistics):
        return replace(model, reference=reference)
    kind: Any = detector_class(model.info.detector)
    statistics = sources.keep_priors(model.statistics, parts)
    form = kind.from_statistics(statistics).compile()
    return replace(model, form=form, statistics=statistics, reference=reference)


def _key(trials: Fingerprints) -> str:
    return hashlib.sha256(trials.signs.tobytes()).hexdigest()[:8]
