"""Takes a participant who has withdrawn out of other people's models."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import NamedTuple

from bci_online.core.errors import RefusalError
from bci_online.core.fingerprints import from_reference
from bci_online.core.model import Model
from bci_online.core.names import same_name
from bci_online.core.provenance import Contribution
from bci_online.pipeline.contributions import can_part, parts_of, with_only
from bci_online.storage.people.holdings import Holdings
from bci_online.storage.people.leftovers import mentions
from bci_online.storage.registry import ModelRegistry

_TAKEN_OUT = (
    "A prior was taken out of this model, since its participant has withdrawn. The AUC, the probabilities "
    "and the thresholds were measured with it, and may now be too high. Fit the model again."
)
_STILL_IN = (
    "This model has learned from a participant who has withdrawn, and their part cannot be taken out. "
    "Delete it, and calibrate again."
)


class Successor(NamedTuple):
    """A model without a participant's name, and whether it is without their data too."""

    model: Model
    clean: bool


def without_person(
    model: Model, name: str, holdings: Holdings, models: ModelRegistry, renamed: Mapping[str, str | None]
) -> Successor:
    """Return another person's model without this participant.

    `renamed` has None for each of their files, and the new id of each model that has been replaced so far.
    """
    people = holdings.trace(model.id, partial(_own_parts, models))
    theirs = [each for each in people if same_name(each.participant, name)]
    others = [each for each in people if each not in theirs]
    parts = {part for each in others for part in each.parts} - {p for each in theirs for p in each.parts}
    if can_part(model):  # A prior that cannot be told from theirs goes with it.
        others = [each for each in others if each.own or parts & set(each.parts)]
    stuck = {each.own for each in theirs if each.own or not can_part(model)}
    stripped = with_only(model, parts)
    lost = any(not each.own for each in theirs) and can_part(model)
    gone = {each.source for each in theirs if each.source and not renamed.get(each.source)}
    gone |= {file for file, successor in renamed.items() if successor is None}

    def source(given: str | None) -> str | None:
        return None if not given or given in gone or mentions(given, name) else renamed.get(given, given)

    info, before = model.info, model.info.provenance
    marks = [Contribution(own=own, withdrawn=True) for own in sorted(stuck)]
    provenance = {
        "sources": tuple(filter(None, map(source, before.sources))),
        "priors": tuple(filter(None, map(source, before.priors))),
        "parent": renamed.get(before.parent or "") or before.parent,
        "people": (*(each.model_copy(update={"source": source(each.source)}) for each in others), *marks),
    }
    warnings = [text for text in info.warnings if not _tells_of(text, name, gone)]
    changes = {
        "provenance": before.model_copy(update=provenance),
        "warnings": tuple(dict.fromkeys([*warnings, *[_TAKEN_OUT] * lost, *[_STILL_IN] * bool(stuck)])),
        "note": None if info.note and _tells_of(info.note, name, gone) else info.note,
    }
    reference = stripped.reference
    if True in stuck:  # The fingerprints of its own trials are of theirs too.
        reference = {key: array for key, array in reference.items() if not key.startswith("trials.")}
    successor = Model(
        info.model_copy(update=changes), stripped.form, stripped.statistics, reference=reference
    )
    return Successor(successor, not stuck)


def _tells_of(text: str, name: str, files: Collection[str]) -> bool:
    return mentions(text, name) or any(file in text for file in files)


def _own_parts(models: ModelRegistry, model_id: str) -> tuple[str, ...]:
    try:
        model = models.get(model_id)
    except RefusalError:
        return ()
    return parts_of(model.info.detector, model.statistics, from_reference(model.reference)[:1])
