"""What is stored of a session when one person leaves the headset and another comes."""

import logging
import uuid
from contextlib import suppress

from bci_online.core.errors import RefusalError, StorageError
from bci_online.core.names import same_name
from bci_online.core.settings import SelectionSettings
from bci_online.storage.folder import DataFolder, StoredSession
from bci_online.storage.persons import StoredPerson
from calibration.selection.keyboard import SPACE

log = logging.getLogger(__name__)


def after_task(stored: StoredSession) -> StoredSession:
    """Return the session with the selection that it had before the page's task, or its revised keys."""
    if not stored.before_task:
        return stored
    before = stored.before_task.selection
    selection = stored.typing if before and before.keys else before
    settings = stored.settings.model_copy(update={"selection": selection})
    return stored.model_copy(update={"settings": settings, "before_task": None})


def keep_for_return(stored: StoredSession, folder: DataFolder) -> None:
    """Keep the present person's model and typing settings for their return, to any session."""
    if name := stored.settings.participant:
        stored = after_task(stored)
        own = {key: value for key, value in stored if key in StoredPerson.model_fields}
        try:
            folder.persons.save(StoredPerson(participant=name, selection=stored.settings.selection, **own))
        except StorageError as error:
            log.warning("Warning: A restart would lose a participant's words and choice of model. %s", error)


def handed_to(name: str | None, stored: StoredSession, folder: DataFolder) -> StoredSession:
    """Return the session for the next person: with nothing of the last one's, and with what is theirs.

    It is built afresh, so whatever is not named here stays behind.
    """
    known = folder.persons.load(name) or StoredPerson(participant="")
    present = after_task(stored).settings.selection
    selection = known.selection or (present and (known.typing or _without_words(present)))
    changes = {"participant": name, "note": None, "selection": selection}
    own = {key: value for key, value in known if key in StoredSession.model_fields}
    own["typing"] = known.typing or (stored.typing and _without_words(stored.typing))
    if not stored.settings.participant and name and same_name(_owner(stored.model, folder), name):
        own |= {"model": stored.model, "history": (), "updates": ()}  # It was chosen for them, just before.
    elif not (known.model and known.model in folder.models):
        own["model"] = _model_for_anybody(name, stored, folder)
    settings = stored.settings.model_copy(update=changes)
    return StoredSession(
        name=stored.name, settings=settings, launch=stored.launch, sitting=uuid.uuid4().hex[:12], **own
    )


def _model_for_anybody(name: str | None, stored: StoredSession, folder: DataFolder) -> str | None:
    """Return the session's model as it was before it learned, unless it is of somebody who has sat here."""
    chosen = [model for model in (*stored.history, stored.model) if model not in stored.updates]
    model = chosen[-1] if chosen and stored.model else None
    owner = _owner(model, folder)
    has_sat_here = owner and (same_name(owner, stored.settings.participant) or folder.persons.load(owner))
    return None if has_sat_here and not same_name(owner, name) else model


def _owner(model: str | None, folder: DataFolder) -> str | None:
    with suppress(RefusalError):
        return folder.models.describe(model).participant if model else None
    return None


def _without_words(settings: SelectionSettings) -> SelectionSettings:
    """Return the settings without a person's own words. Places that have no word left become spaces."""
    settings = settings.model_copy(update={"words": ()})
    if settings.keys and settings.suggestions and not settings.has_words:
        return settings.model_copy(
            update={"keys": settings.keys + SPACE * settings.suggestions, "suggestions": 0}
        )
    return settings
