"""Routes for the text that selections type, and for what is expected next."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.settings import Section, SelectionSettings
from bci_online.live.status import readings
from bci_online.live.status.views import SelectionStatus, TextStatus
from bci_online.pipeline.words import check_keys, languages
from bci_online.service.routes import TheSession, ask

_LONGEST_TEXT = 20_000

router = APIRouter(prefix="/v1", tags=["text"])


class NewText(Section):
    """The text to go on from."""

    text: str = Field(description=f"Up to {_LONGEST_TEXT} characters, or as many as the present text has.")


class NextPrior(Section):
    """What a language model of the caller's own expects."""

    prior: list[float] = Field(max_length=limits.MAX_ITEMS, description="A weight for each item.")


class KeysToCheck(Section):
    """Settings with keys, and a text that they should be able to type."""

    selection: SelectionSettings
    text: str = Field("", max_length=1000)


class CheckedKeys(BaseModel):
    """What does not stand in the way of typing, but the person should know."""

    untypable: list[str] = Field(description="The own words that have a letter without a key.")


class Languages(BaseModel):
    """The codes that the setting `language` takes."""

    languages: list[str]


@router.get("/sessions/{name}/text")
async def get_text(session: TheSession) -> TextStatus:
    """Give the text that the selections have typed, and the words on offer for the next one."""
    return await ask(session, readings.text_status)


@router.put("/sessions/{name}/text")
def replace_text(new: NewText, session: TheSession) -> TextStatus:
    """Replace the text, for instance to take a character back. Typing goes on from the new one."""
    if len(new.text) > max(_LONGEST_TEXT, len(session.stored.text)):
        raise RefusalError(f"The text has over {_LONGEST_TEXT} characters. Send only its end.")
    session.tell(lambda person: person.replace_text(new.text))
    return session.tell(readings.text_status)


@router.delete("/sessions/{name}/text")
def clear_text(session: TheSession) -> TextStatus:
    """Clear the text. The recording keeps it."""
    session.tell(lambda person: person.replace_text(""))
    return session.tell(readings.text_status)


@router.put("/sessions/{name}/selection/prior")
def set_next_prior(new: NextPrior, session: TheSession) -> SelectionStatus:
    """Give a prior for the next selection that has had no flash. The session's figures go on."""
    session.tell(lambda person: person.selections.active().expect(new.prior))
    return session.tell(readings.selection_status)


@router.get("/languages")
def list_languages() -> Languages:
    """List the languages that have a word list."""
    return Languages(languages=languages())


@router.post("/keys/check")
def check_the_keys(asked: KeysToCheck) -> CheckedKeys:
    """Refuse keys that do not suit the language or the text. Nothing is changed or downloaded."""
    return CheckedKeys(untypable=check_keys(asked.selection, asked.text))
