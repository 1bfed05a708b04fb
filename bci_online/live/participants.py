"""Who is in the data folder, and a participant's withdrawal from all of it."""

import shutil
import threading
from collections.abc import Callable, Mapping

from pydantic import BaseModel, Field

from bci_online.core.errors import NotFoundError, RefusalError
from bci_online.core.names import name_key, same_name
from bci_online.core.provenance import succeeded
from bci_online.core.settings import CalibrationSettings
from bci_online.live.session import Session
from bci_online.pipeline.withdrawal import without_person
from bci_online.storage.files import delete_file
from bci_online.storage.folder import DataFolder
from bci_online.storage.people import lead_ins
from bci_online.storage.people.holdings import Holding, Holdings
from bci_online.storage.people.leftovers import leftovers, may_be_of
from bci_online.storage.people.remains import Remainder, remains

Renamed = dict[str, str | None]

_MOST_PASSES = 3  # A fit or an update that was under way may store one more model.
_STUCK = (
    "This model has learned from their EEG together with another's, and the two cannot be parted. It no "
    "longer names them. Delete it to remove the last of their data."
)

_one_at_a_time = threading.Lock()


class Participants(BaseModel):
    """Everybody of whom the data folder holds anything."""

    participants: list[Holding]
    unnamed: Holding | None = Field(description="What was stored while no participant was named.")


class Withdrawal(BaseModel):
    """What a withdrawal did, and what it could not do."""

    deleted: str = Field(description="The participant.")
    removed: Holding = Field(description="What the data folder held of them.")
    replaced: dict[str, str] = Field(description="Other models that held them, each with its new id.")
    remaining: list[Remainder] = Field(description="What may still hold something of theirs, and why.")


def survey(folder: DataFolder, sessions: list[Session]) -> Holdings:
    """Return what the data folder and the open sessions hold of everybody."""
    holdings = Holdings(folder)
    for session in sessions:
        if name := session.settings.participant:
            holdings.seat(name, session.name)
        if (launch := session.stored.launch) and launch.settings.participant:
            holdings.seat(launch.settings.participant, None)
    return holdings


def withdraw(name: str, folder: DataFolder, sessions: Callable[[], list[Session]]) -> Withdrawal:
    """Delete all that is a participant's. After a refusal or a crash, the same call finishes the work."""
    with _one_at_a_time:
        first = survey(folder, sessions())
        if not (name_key(name) and (held := first.of(name))):
            raise NotFoundError(
                f"The data folder holds nothing of {name[:100]!r}. Look in the list of participants."
            )
        described = [*map(first.models.get, held.models), *map(first.recordings.get, held.recordings)]
        notes = {each.note for each in described if each and each.note}
        replaced: dict[str, str] = {}
        stuck: list[str] = []
        for _ in range(_MOST_PASSES):
            for session in sessions():
                session.forget(name)
                session.calibration.stop_jobs_with(name)
            _Pass(name, folder, sessions()).run(replaced, stuck)
            for session in sessions():
                session.calibration.stop_jobs_with(name)
            if not (last := survey(folder, sessions())).of(name):
                break
        was = {new: old for old, new in replaced.items()}
        remaining = [Remainder(kind="model", name=each, was=was[each], reason=_STUCK) for each in stuck]
        remaining += remains(folder, last, name, notes)
        return Withdrawal(deleted=held.name or name, removed=held, replaced=replaced, remaining=remaining)


class _Pass:
    """One sweep of the data folder. What tells whose a file is goes only after that file."""

    def __init__(self, name: str, folder: DataFolder, sessions: list[Session]) -> None:
        self._name = name
        self._folder = folder
        self._sessions = sessions
        self._holdings = Holdings(folder)
        self._held = self._holdings.of(name) or Holding(name=name)

    def run(self, replaced: dict[str, str], stuck: list[str]) -> None:
        folder, held = self._folder, self._held
        renamed = self._store_successors(stuck)
        replaced |= {old: new for old, new in renamed.items() if new}
        for session in self._sessions:
            session.replace_models(renamed)
            session.calibration.replace_files(renamed)
        self._rename_in_persons(renamed)
        for model_id in (*held.in_models, *held.models):
            if model_id in folder.models:
                folder.models.delete(model_id)
        self._erase_eeg()
        for path in list(leftovers(folder)):
            if may_be_of(path, self._name):
                delete_file(path)
        for path in folder.rankings.paths(self._name):
            delete_file(path)
        open_journals = {f"session-{session.name}.journal" for session in self._sessions}
        for journal in folder.root.glob("sessions/*.journal"):
            if journal.name not in open_journals:
                delete_file(journal)
        folder.persons.forget(self._name)

    def _store_successors(self, stuck: list[str]) -> Renamed:
        """Store each other model that holds them again, without them. Return what becomes of every file."""
        models, held = self._folder.models, self._held
        renamed: Renamed = dict.fromkeys([*held.models, *held.recordings])
        for model_id in reversed(held.in_models):
            try:
                model = models.get(model_id)
            except RefusalError:  # A damaged one is of no use to anybody.
                renamed[model_id] = None
                continue
            successor = without_person(model, self._name, self._holdings, models, renamed)
            models.add_in_place_of(successor.model, model_id)
            renamed[model_id] = successor.model.id
            stuck += [] if successor.clean else [successor.model.id]
        return renamed

    def _rename_in_persons(self, renamed: Mapping[str, str | None]) -> None:
        for person in self._folder.persons.all():
            model = renamed.get(person.model or "", person.model)
            history, updates = succeeded(person.history, renamed), succeeded(person.updates, renamed)
            new = person.model_copy(update={"model": model, "history": history, "updates": updates})
            if new != person and not same_name(person.participant, self._name):
                self._folder.persons.save(new)

    def _erase_eeg(self) -> None:
        """Delete their recordings and calibrations, and their last seconds in the files that came next."""
        folder, name = self._folder, self._name
        recordings = [folder.root / "recordings" / each for each in self._held.recordings]
        calibrations = folder.calibrations()
        theirs = [*recordings, *(path for files in calibrations for path in files.parts_of(None, name))]
        endings = lead_ins.last_samples(theirs)
        for path in set(folder.finished_eeg()) - set(theirs):
            lead_ins.cut_lead_in(path, endings)
        for path in recordings:
            folder.recordings.erase(path)
        for session in self._sessions:
            session.calibration.erase(name)
        for files in calibrations:
            is_orphan = f"calibrations/{files.folder.name}" in self._held.other_files
            if is_orphan and not files.erase(files.load(CalibrationSettings()), name):
                shutil.rmtree(files.folder, ignore_errors=True)
