"""The stimulus page's own routes. They change with the page, and so are no part of the API."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from bci_online.core.settings import Section, Text
from bci_online.service.routes import TheSession
from bci_online.storage.persons import PageOptions

router = APIRouter(prefix="/v1/sessions/{name}/page", include_in_schema=False)


class Form(Section):
    """What the page's form says, and the sitting that it is for."""

    sitting: str
    options: PageOptions


class Task(Section):
    """A task that a page runs, and the sitting that it began in."""

    id: Text
    sitting: str


class Destination(BaseModel):
    """Where a task's trials go at this moment."""

    calibration: str
    model: str | None
    selection: dict[str, object] | None = Field(description="The items that selections are made among.")


@router.get("/form")
async def get_form(session: TheSession) -> Form:
    """Give the form as the present person left it."""
    stored = session.stored
    return Form(sitting=stored.sitting, options=stored.page)


@router.put("/form")
def keep_form(form: Form, session: TheSession) -> Form:
    """Keep the form."""
    session.page.keep_options(form.options, form.sitting)
    return form


@router.put("/task")
def hold_task(task: Task, session: TheSession) -> Destination:
    """Begin a task, or say that it still runs."""
    session.page.hold(task.id, task.sitting)
    brief, selection = session.brief(), session.settings.selection
    items = selection.model_dump(include={"grid", "items", "keys"}) if selection else None
    return Destination(calibration=brief.calibration, model=brief.model, selection=items)


@router.delete("/task/{task}")
def release_task(task: str, session: TheSession) -> dict[str, str]:
    """End a task."""
    session.page.release(task)
    return {"deleted": task}
