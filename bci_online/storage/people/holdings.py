"""What the data folder holds of each participant."""

from collections.abc import Callable, Iterator
from pathlib import Path

from pydantic import BaseModel, Field

from bci_online.core.names import name_key
from bci_online.core.provenance import Contribution
from bci_online.storage.calibrations import read_owners
from bci_online.storage.folder import DataFolder
from bci_online.storage.people.leftovers import leftovers, names_in

_LONGEST_LINE = 100  # Of priors of priors.


class Holding(BaseModel):
    """What the data folder holds of one participant."""

    name: str | None = Field(description="One of its spellings. Null for what names nobody.")
    models: list[str] = Field([], description="Their own, newest first.")
    recordings: list[str] = []
    calibrations: list[str] = Field([], description="The sessions whose calibration holds their EEG.")
    sessions: list[str] = Field([], description="The sessions in which they are the participant now.")
    in_models: list[str] = Field([], description="Other models that hold data of theirs.")
    kept_for_return: bool = Field(False, description="Whether their text, words and settings are kept.")
    other_files: list[str] = Field([], description="Damaged files and the like, within the data folder.")
    rankings: list[str] = Field([], description="The sessions that keep a ranking of theirs.")


class Holdings:
    """A survey of the data folder, as it was when this was made.

    Attributes
    ----------
    models
        The stored models by id, newest first.
    """

    def __init__(self, folder: DataFolder) -> None:
        self.models = {model.id: model for model in folder.models.describe_all()[0]}
        self.recordings = {each.name: each for each in folder.recordings.describe_all()}
        self._owners = {name: each.participant for name, each in self.recordings.items()}
        self._owners |= {name: each.participant for name, each in self.models.items()}
        self._people: dict[str, Holding] = {}
        self._traced: dict[str, list[Contribution]] = {}
        for person in folder.persons.all():
            self._entry(person.participant).kept_for_return = True
        for header in folder.rankings.headers():
            self._entry(header.participant).rankings.append(header.session)
        for calibration in sorted(folder.root.glob("calibrations/session-*/")):
            self._add_calibration(calibration, folder.root)
        for name in self.recordings:
            self._entry(self._owners[name]).recordings.append(name)
        for model_id in reversed(self.models):  # The oldest first, so that a long line is traced in steps.
            self._add_model(model_id)
        for path in leftovers(folder):
            for name in names_in(path):
                self._entry(name).other_files.append(path.relative_to(folder.root).as_posix())

    def everybody(self) -> list[Holding]:
        """Return the named participants, by name."""
        return [self._people[key] for key in sorted(self._people) if key]

    def of(self, name: str | None) -> Holding | None:
        """Return what is held of a participant, or of those with no name."""
        return self._people.get(name_key(name))

    def seat(self, name: str, session: str | None) -> None:
        """Note that a session's file names this participant: as its present one, or as one that it had."""
        self._entry(name).sessions.extend(filter(None, [session]))

    def trace(self, model_id: str, own_parts: Callable[[str], tuple[str, ...]]) -> list[Contribution]:
        """Return whose data a model holds, with the names and parts that other stored files supply.

        `own_parts` gives those of a stored model's own trials.
        """
        return self._trace(model_id, own_parts, {}, ())

    def holders(self, model_id: str) -> list[Contribution]:
        """Return the same without reading any arrays, and so with no true `parts`."""
        return self._trace(model_id, lambda _: (), self._traced, ())

    def _trace(
        self,
        model_id: str,
        own_parts: Callable[[str], tuple[str, ...]],
        known: dict[str, list[Contribution]],
        heirs: tuple[str, ...],
    ) -> list[Contribution]:
        def traced(each: Contribution) -> Iterator[Contribution]:
            source, line = each.source or "", (*heirs, model_id)
            if each.participant or each.withdrawn:
                yield each
            elif source not in self.models or source in line or len(line) > _LONGEST_LINE:
                mine = self._owners.get(source) or (self._owners[model_id] if each.own else None)
                yield each.model_copy(update={"participant": mine}) if mine else each
            else:
                for inner in self._trace(source, own_parts, known, line):
                    if inner.own and not each.own:
                        as_prior = {"own": False, "source": source, "parts": each.parts or own_parts(source)}
                        yield inner.model_copy(update=as_prior)
                    elif inner.own or not (each.parts or each.own):  # Else the model lists that one itself.
                        yield inner

        if model_id not in known:
            model = self.models[model_id]
            given = model.provenance.contributions(model.participant)
            known[model_id] = list(dict.fromkeys(found for each in given for found in traced(each)))
        return known[model_id]

    def _entry(self, name: str | None) -> Holding:
        if (key := name_key(name)) not in self._people:
            self._people[key] = Holding(name=name if key else None)
        return self._people[key]

    def _add_calibration(self, calibration: Path, root: Path) -> None:
        """Note whose it is. One that was named while it ran also tells whose some nameless files are."""
        names, claimed = read_owners(calibration)
        for file, owner in claimed.items():
            if file in self._owners and not self._owners[file]:
                self._owners[file] = owner
        for name in {name_key(name): name for name in names}.values():
            if "." in calibration.name:
                self._entry(name).other_files.append(calibration.relative_to(root).as_posix())
            else:
                self._entry(name).calibrations.append(calibration.name.removeprefix("session-"))

    def _add_model(self, model_id: str) -> None:
        holders, owner = self.holders(model_id), self._owners[model_id]
        own = {name_key(each.participant): each.participant for each in holders if each.own}
        if not name_key(owner) and len(own) == 1:
            (owner,) = own.values()
        self._entry(owner).models.insert(0, model_id)
        for key, name in {name_key(each.participant): each.participant for each in holders}.items():
            if key and key != name_key(owner):
                self._entry(name).in_models.insert(0, model_id)
