"""Looks for what a withdrawal has had to leave, so that the user is told."""

from collections.abc import Collection, Iterator
from typing import Any, Literal

from pydantic import BaseModel, Field

from bci_online.core.names import name_key
from bci_online.storage.folder import DataFolder
from bci_online.storage.people.holdings import Holdings
from bci_online.storage.people.leftovers import mentions

_SHORTEST_NAME = 3  # A shorter one is found in any text.
_MENTION = "It is not theirs, but their name stands in it, as in a note, a text or the name of a file."
_NOTE = "It is another person's, but has the same note as they had."
_UNTRACED = "It is from an earlier release, and had a prior that is no longer here and may have been theirs."
_LEFT = "It could not be deleted. Send the request again."


class Remainder(BaseModel):
    """Something that may still hold a part of a participant's data."""

    kind: Literal["model", "recording", "file"]
    name: str = Field(description="A model's id, a recording's name, or a path within the data folder.")
    reason: str
    was: str | None = Field(None, description="The id that a model had before the withdrawal.")


def remains(folder: DataFolder, holdings: Holdings, name: str, notes: Collection[str]) -> list[Remainder]:
    """Return what still has a participant's name or one of their notes, and what cannot be ruled out."""

    def names(*texts: str | None) -> bool:
        return len(name_key(name)) >= _SHORTEST_NAME and any(mentions(text or "", name) for text in texts)

    found, left = [], holdings.of(name)
    for model in holdings.models.values():
        made = model.provenance
        lost = any(each not in holdings.models and each not in holdings.recordings for each in made.priors)
        reasons = {
            _LEFT: left and model.id in (*left.models, *left.in_models),
            _MENTION: names(model.note, *model.warnings, *made.sources, *made.priors),
            _NOTE: model.note in notes,
            _UNTRACED: lost and not made.people,
        }
        found += [Remainder(kind="model", name=model.id, reason=why) for why in _first(reasons)]
    for recording in holdings.recordings.values():
        reasons = {
            _LEFT: left and recording.name in left.recordings,
            _MENTION: names(recording.name, recording.note),
            _NOTE: recording.note in notes,
        }
        found += [Remainder(kind="recording", name=recording.name, reason=why) for why in _first(reasons)]
    files: list[tuple[str, BaseModel]] = [("people", person) for person in folder.persons.all()]
    files += [(f"sessions/session-{session.name}.json", session) for session in folder.sessions()]
    paths = {path: _MENTION for path, content in files if names(*_texts(content.model_dump(mode="json")))}
    paths |= dict.fromkeys(left.other_files if left else (), _LEFT)
    return found + [Remainder(kind="file", name=path, reason=why) for path, why in paths.items()]


def _first(reasons: dict[str, Any]) -> list[str]:
    return [reason for reason, holds in reasons.items() if holds][:1]


def _texts(value: Any) -> Iterator[str]:
    """Yield every text in JSON, but for keys and for whose it is."""
    if isinstance(value, dict):
        value = [each for key, each in value.items() if key != "participant"]
    if isinstance(value, list):
        yield from (text for each in value for text in _texts(each))
    elif isinstance(value, str):
        yield value
