"""The prior `lab`: everybody in a folder of models whose model suits a fit, each once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from bci_online.core.errors import RefusalError
from bci_online.core.fingerprints import from_reference, to_reference
from bci_online.core.layout import listed
from bci_online.core.model import Model, ModelInfo
from bci_online.core.names import name_key
from bci_online.core.settings import CalibrationSettings
from bci_online.pipeline.electrodes import channel_mixing
from bci_online.pipeline.shared_trials import shared_with
from bci_online.storage.model_file import is_model_file, load_model, read_info
from bci_online.storage.registry import is_uploaded
from calibration.registry import DEFAULT_DETECTOR, abilities_of

MOST_PEOPLE = 30  # Each costs time in every fit, and more add little.
_MOST_TRIES = 5  # Of one person's models, that are read whole.
_LEAST_SHARE = 0.5  # Of a fit's channels.


class Entry(NamedTuple):
    """A model in a lab, as its header describes it."""

    id: str
    info: ModelInfo
    path: Path


@dataclass(frozen=True, eq=False)
class Member(Model):
    """What a lab takes of a model: its own trials, without its priors. `origin` is the model's id."""

    origin: str = ""

    @cached_property
    def id(self) -> str:
        """The id of the model that it was taken from."""
        return self.origin


class Need(NamedTuple):
    """What a fit asks of a prior. Its channels and task are unknown until there are trials."""

    detector: str
    settings: CalibrationSettings
    channels: Sequence[str] = ()
    task: str | None = None


class Lab:
    """A folder of models. Files that are no models are passed over.

    Attributes
    ----------
    entries
        The models, the most fitting for each person first: calibrated before adapted, and new before old.
    unreadable
        What is wrong with those that cannot be read.
    """

    def __init__(self, folder: Path) -> None:
        self.unreadable: list[str] = []
        ranked = []
        folder = folder / "models" if (folder / "bci-online.json").is_file() else folder  # A data folder.
        for path in sorted(folder.iterdir()):
            try:
                if path.is_file() and not path.name.startswith(".") and is_model_file(path):
                    entry = Entry(*read_info(path), path)
                    provenance = entry.info.provenance
                    stored = 0 if is_uploaded(path) else path.stat().st_mtime
                    time = provenance.recorded.timestamp() if provenance.recorded else stored
                    ranked.append((bool(provenance.parent), -time, entry))
            except (RefusalError, OSError) as error:
                self.unreadable.append(str(error))
        self.entries = [entry for *_, entry in sorted(ranked, key=lambda each: each[:2])]

    def choose(
        self, need: Need, objection: Callable[[Model], str | None], given: Sequence[Model] = ()
    ) -> tuple[list[Member], list[str]]:
        """Return a member for each person who has a model that suits, and warnings about the others.

        `objection` may give a reason against a member. The people of `given` are in the fit already.
        """
        check_detector(need.detector)
        members: list[Member] = []
        taken = {key for model in given for key in _people(model.info, own_only=False)}
        left_out: dict[str, list[str]] = {}
        for entries in self._by_person():
            if taken & (people := _people(entries[0].info)):
                continue
            if len(members) == MOST_PEOPLE:
                found: Member | str = f"the newest {MOST_PEOPLE} people are enough"
            else:
                found = _first_suitable(entries, need, objection, [*given, *members])
            if isinstance(found, str):
                left_out.setdefault(found, []).append(entries[0].id)
            else:
                members.append(found)
                taken |= people
        warnings = [f"Left out of the lab, since {why}: {listed(ids, 8)}." for why, ids in left_out.items()]
        if self.unreadable:
            warnings.append(f"Left out of the lab: {len(self.unreadable)} damaged models.")
        if not members:
            warnings.append(
                "Nobody in the lab has a model that suits this calibration, so the lab adds nothing."
            )
        return sorted(members, key=lambda member: member.id), warnings

    def _by_person(self) -> Iterator[list[Entry]]:
        """Yield each person's models, and after them those of several people."""
        groups: dict[frozenset[str], list[Entry]] = {}
        for entry in self.entries:
            groups.setdefault(_people(entry.info), []).append(entry)
        yield from (groups[people] for people in sorted(groups, key=len))


def is_lab(path: Path) -> bool:
    """Tell a folder of models from a file, and from a recording that is a folder."""
    return path.is_dir() and path.suffix.casefold() not in (".mff", ".ds", ".mefd")


def with_file_names(text: str, entries: Sequence[Entry]) -> str:
    """Return a text with each model's file beside its id. A model keeps only the ids, which name nobody."""
    for model_id, path in {entry.id: entry.path for entry in entries if entry.id != entry.path.stem}.items():
        text = text.replace(model_id, f"{path.name} ({model_id})")
    return text


def check_detector(detector: str) -> None:
    """Refuse a detector that cannot weigh a lab's people one by one."""
    if not abilities_of(DEFAULT_DETECTOR if detector == "auto" else detector).sources:
        raise RefusalError(
            f"{detector} cannot have a lab as its prior. Use the detector {DEFAULT_DETECTOR}, or name no lab."
        )


def unsuited(info: ModelInfo, need: Need) -> str | None:
    """Say why a model's description rules it out of a lab, if it does."""
    (start, end), (low, high) = need.settings.window, need.settings.band
    reasons = {
        "they are of another detector": info.detector != need.detector,
        "they are no better than chance": not info.quality.above_chance,
        "they hold data of somebody who has withdrawn": any(p.withdrawn for p in info.provenance.people),
        "they are of another task": info.task
        and need.task
        and (info.task == "errors") != (need.task == "errors"),
        "they have another band": min(high, info.band[1]) <= max(low, info.band[0]),
        "they have another window": min(end, info.window[1]) <= max(start, info.window[0]),
    }
    if reason := next((reason for reason, holds in reasons.items() if holds), None):
        return reason
    known = channel_mixing(need.channels, info.channels).any(axis=1).mean() if need.channels else 1
    return "they are of another cap" if known < _LEAST_SHARE else None


def _first_suitable(
    entries: Sequence[Entry], need: Need, objection: Callable[[Model], str | None], others: Sequence[Model]
) -> Member | str:
    """Return the first of a person's models that suits, or else why the best did not."""
    reasons, tries = [], 0
    for entry in entries:
        if not (reason := unsuited(entry.info, need)):
            try:
                member = _member(load_model(entry.path))
                if not (reason := objection(member) or _repeated(member, others)):
                    return member
            except RefusalError:
                reason = "they are damaged"
            tries += 1
        reasons.append(reason)
        if tries == _MOST_TRIES:
            break
    return reasons[0]


def _member(model: Model) -> Member:
    info, sources = model.info, abilities_of(model.info.detector).sources
    if not (sources and model.statistics):
        raise RefusalError(f"The model {model.id} has no statistics.")
    people = tuple(each for each in info.provenance.contributions(info.participant) if each.own)
    info = info.model_copy(update={"provenance": info.provenance.model_copy(update={"people": people})})
    reference = to_reference(from_reference(model.reference)[:1])
    return Member(
        info, model.form, sources.own_source(model.statistics), reference=reference, origin=model.id
    )


def _repeated(member: Member, others: Sequence[Model]) -> str | None:
    """Tell a nameless model from those that were taken by its trials, since no name does."""
    trials = from_reference(member.reference)
    doubtful = (other for other in others if not (member.info.participant and other.info.participant))
    known = [each for other in doubtful for each in from_reference(other.reference)]
    return "they repeat another model's trials" if trials and shared_with(trials[0], known).any() else None


def _people(info: ModelInfo, own_only: bool = True) -> frozenset[str]:
    """Return a key for each person in a model. A nameless model is a person, together with its heirs."""
    people = [each for each in info.provenance.contributions(info.participant) if each.own or not own_only]
    if keys := frozenset(name_key(each.participant) for each in people) - {""}:
        return keys
    provenance = info.provenance
    return frozenset([f" {provenance.sources} {info.quality} {info.amplitude}"])
