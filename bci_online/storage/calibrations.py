"""A session's calibration on the disk: calibration.json, and the EEG in a part for each connection."""

import re
import shutil
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from bci_online.core.errors import StorageError
from bci_online.core.layout import Layout
from bci_online.core.markers import ZERO_BASED_STREAM_TYPE
from bci_online.core.names import same_name
from bci_online.core.provenance import succeeded
from bci_online.core.settings import CalibrationSettings, MarkerSettings, Section, SessionSettings
from bci_online.sources.files.xdf_chunks import XdfFile
from bci_online.storage.damage import read_or_salvage, set_aside
from bci_online.storage.files import delete_file, storage_error, write_atomically
from bci_online.storage.recorder import Recorder
from bci_online.storage.recorder_set import RecorderSet
from bci_online.storage.recordings import file_header

_PYLSL_SOURCE_ID = re.compile(
    r"-?[0-9]{15,19}"
)  # By default a hash, which differs each time a sender starts.
_PARTS = "part-[0-9][0-9][0-9][0-9]-*.xdf"


class Origin(Section):
    """Whose EEG it is: the stream, if one had connected, and the participant, if one was named."""

    stream: str | None = None
    source_id: str = ""
    participant: str | None = None

    def has_stream_of(self, other: "Origin") -> bool:
        """Tell whether both are of one headset. Source ids count where both senders chose one."""
        chosen = {each for each in (self.source_id, other.source_id) if not _PYLSL_SOURCE_ID.fullmatch(each)}
        return self.stream == other.stream and len(chosen - {""}) <= 1

    def has_participant_of(self, other: "Origin") -> bool:
        """Tell whether both name one participant, or both name none."""
        return same_name(self.participant, other.participant)

    def matches(self, other: "Origin") -> bool:
        """Tell whether both are of one headset and one participant."""
        return self.has_stream_of(other) and self.has_participant_of(other)


class Tally(Section):
    """How many labelled stimuli have a usable epoch, and how many have none."""

    targets: int = Field(0, ge=0)
    nontargets: int = Field(0, ge=0)
    refused: int = Field(0, ge=0)

    @property
    def trials(self) -> int:
        """How many are usable."""
        return self.targets + self.nontargets

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{key: count + getattr(other, key) for key, count in self})


class StoredPart(Section):
    """One file of EEG.

    `counted_by` names the settings by which `tally` was taken from the finished file, if it was. `recording`
    is the session's recording of the same time.
    """

    origin: Origin
    tally: Tally = Tally()
    counted_by: str | None = None
    recording: str | None = None


class StoredCalibration(Section):
    """What a restart needs to go on with a calibration.

    Attributes
    ----------
    owner
        Whose it is. A fit leaves out the parts of any other origin, unless it is asked to mix them.
    pause
        Why it is paused.
    markers
        What the markers meant when it last collected.
    model, fitted_with, fitted_mix, fitted_sizes
        The last fit's model, its settings, whether it mixed, and how many bytes it read of each part.
    models
        All that were fitted from it.
    """

    state: Literal["collecting", "paused", "fitted"]
    settings: CalibrationSettings
    owner: Origin | None = None
    started: datetime | None = None
    pause: str | None = None
    markers: MarkerSettings = MarkerSettings()
    model: str | None = None
    models: tuple[str, ...] = ()
    fitted_with: SessionSettings | None = None
    fitted_mix: bool = False
    fitted_sizes: dict[str, int] = Field(default_factory=dict)
    parts: dict[str, StoredPart] = Field(default_factory=dict)

    def used_parts(self, mix: bool = False) -> list[str]:
        """Return the names of the files that a fit reads."""
        owner = self.owner
        return [name for name, part in self.parts.items() if mix or (owner and owner.matches(part.origin))]

    def tally(self, mix: bool = False) -> Tally:
        """Return the counts of those."""
        return sum((self.parts[name].tally for name in self.used_parts(mix)), Tally())

    def handed_to(self, owner: Origin, mix: bool = False) -> "StoredCalibration":
        """Return it with a new owner, who gets the nameless parts of that stream or, with `mix`, all."""
        claimed = {
            name: part.model_copy(update={"origin": owner})
            for name, part in self.parts.items()
            if mix or (part.origin.participant is None and part.origin.has_stream_of(owner))
        }
        return self.model_copy(update={"owner": owner, "parts": self.parts | claimed})

    def renamed(self, files: Mapping[str, str | None]) -> "StoredCalibration":
        """Return it with other names for these models and recordings, and without those that have None."""

        def with_priors(settings: CalibrationSettings) -> CalibrationSettings:
            return settings.model_copy(update={"prior": succeeded(settings.prior, files)})

        fitted = self.fitted_with
        changes = {
            "settings": with_priors(self.settings),
            "model": files.get(self.model or "", self.model),
            "models": succeeded(self.models, files),
            "fitted_with": fitted
            and fitted.model_copy(update={"calibration": with_priors(fitted.calibration)}),
        }
        return self.model_copy(update=changes)

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, values: Any) -> Any:
        """Version 1 had counts that could be stale, and no list of parts: both are taken from the files."""
        if not (isinstance(values, dict) and "targets" in values):
            return values
        kept = {key: value for key, value in values.items() if key not in ("targets", "nontargets")}
        return kept | {"models": [values["model"]] if values.get("model") else []}


class CalibrationFiles:
    """The folder of one session's calibration. `warn` is told of damage."""

    def __init__(
        self, folder: Path, session: str, recorders: RecorderSet, warn: Callable[[str], None]
    ) -> None:
        self.folder = folder
        self._session = session
        self._recorders = recorders
        self._warn = warn
        self._index = folder / "calibration.json"
        self._flag = folder / "collecting"

    def interrupted_at(self) -> float | None:
        """Return when EEG was last added, in seconds since 1970, if the service died while collecting."""
        if not self._flag.exists():
            return None
        return max(path.stat().st_mtime for path in (self._flag, *self._part_paths()))

    def load(self, settings: CalibrationSettings) -> StoredCalibration | None:
        """Return the calibration that the session left, if any. `settings` stand in for any that are lost."""
        paths = [path for path in self._part_paths() if path.stat().st_size]
        stored = StoredCalibration(state="paused", settings=settings)
        if self._index.exists():
            stored, aside = read_or_salvage(self._index, stored)
            fault = aside and f"was damaged, and is kept as {aside}"
        elif paths:
            fault = "was missing"
        else:
            return None
        if lost := sum(
            part.tally.trials for name, part in stored.parts.items() if self.folder / name not in paths
        ):
            self._warn(f"{lost} of the calibration's trials are lost, since their EEG is not on the disk.")
        stored = _with_parts(stored, paths)
        if fault:
            self._warn(
                f"The calibration's {self._index.name} {fault}. Its trials were recovered from its EEG. "
                "Check its detector and other settings before you fit."
            )
            stored = stored.model_copy(update={"state": "paused", "pause": "it was recovered after damage"})
            with suppress(StorageError):
                self.save(stored)
        return stored

    def save(self, stored: StoredCalibration) -> None:
        """Keep a calibration for the next start."""
        try:
            self.folder.mkdir(exist_ok=True)
            if stored.state != "collecting":
                self._flag.unlink(missing_ok=True)  # First, since this works on a full disk too.
            write_atomically(self._index, stored.model_dump_json(indent=1).encode())
            if stored.state == "collecting":
                self._flag.touch()
        except OSError as error:
            raise storage_error(self.folder, error) from None

    def start_part(self, layout: Layout, settings: SessionSettings, origin: Origin) -> Recorder:
        """Return the recorder of the next part. Its header tells whose it is, should the list be lost."""
        earlier = [*self._part_paths(), *(recorder.path for recorder in self.unfinished())]
        number = 1 + max((int(path.name[5:9]) for path in earlier), default=0)
        path = self.folder / f"part-{number:04}-{uuid.uuid4().hex[:4]}.xdf"
        facts = {"participant": origin.participant, "note": settings.note, "source_id": origin.source_id}
        return self._recorders.start(self._session, path, layout, settings.markers.offset or 0.0, facts)

    def drop_part(self, path: Path) -> None:
        """Delete a part that holds no marker."""
        self._recorders.forget(path)
        with suppress(OSError):
            path.unlink()

    def unfinished(self) -> list[Recorder]:
        """Return the recorders of the parts that are open, or are waiting for the disk."""
        return self._recorders.unfinished(self.folder)

    def forget(self) -> None:
        """Delete the calibration with its EEG. A kill meanwhile leaves all of it or none."""
        self._recorders.forget(self.folder)
        if self.folder.exists():
            shutil.rmtree(set_aside(self.folder, "deleted"), ignore_errors=True)

    def parts_of(self, stored: StoredCalibration | None, participant: str) -> list[Path]:
        """Return the files that are a participant's, by the list or by their own headers."""
        parts = stored.parts if stored else {}
        listed = {name for name, part in parts.items() if same_name(part.origin.participant, participant)}
        own = (path for path in self._part_paths() if same_name(_participant_of(path), participant))
        return sorted({*own, *(self.folder / name for name in listed)})

    def erase(self, stored: StoredCalibration | None, participant: str) -> StoredCalibration | None:
        """Delete all that the calibration has of a participant. Return the rest, which has been saved."""
        delete_file(self.folder / "report.html")  # Earlier releases kept one here.
        paths = self.parts_of(stored, participant)
        for path in paths:
            self._recorders.forget(path)
            delete_file(path)
        if not stored:
            return None
        parts = {name: part for name, part in stored.parts.items() if self.folder / name not in paths}
        changes: dict[str, Any] = {"parts": parts}
        if stored.owner and same_name(stored.owner.participant, participant):
            if not parts:
                self.forget()
                return None
            owner = next(reversed(parts.values())).origin
            changes |= {"owner": owner, "state": "paused", "pause": "its last participant has withdrawn"}
        if stored.fitted_with and same_name(stored.fitted_with.participant, participant):
            changes |= {"fitted_with": None, "model": None}
        if (rest := stored.model_copy(update=changes)) != stored:
            self.save(rest)
        return rest

    def _part_paths(self) -> list[Path]:
        return sorted(self.folder.glob(_PARTS))


def read_owners(folder: Path) -> tuple[list[str | None], dict[str, str]]:
    """Return everybody whom a calibration's folder names, and whose it says its models and recordings are."""
    names = [_participant_of(path) for path in sorted(folder.glob(_PARTS))]
    try:
        stored = StoredCalibration.model_validate_json((folder / "calibration.json").read_bytes())
    except (OSError, ValueError):
        return names, {}
    names = [*filter(None, names), *(part.origin.participant for part in stored.parts.values())]
    owner = stored.owner.participant if stored.owner else None
    names += filter(None, [owner, stored.fitted_with.participant if stored.fitted_with else None])
    claimed = {
        part.recording: part.origin.participant
        for part in stored.parts.values()
        if part.recording and part.origin.participant
    }
    alone = all(same_name(part.origin.participant, owner) for part in stored.parts.values())
    return names, claimed | (dict.fromkeys(stored.models, owner) if owner and alone else {})


def _participant_of(path: Path) -> str | None:
    return file_header(path).findtext("bci_online/participant")


def _with_parts(stored: StoredCalibration, paths: list[Path]) -> StoredCalibration:
    """Make the list of parts agree with the files that there are."""
    parts = {
        path.name: part for path in paths if (part := stored.parts.get(path.name) or _unlisted_part(path))
    }
    owner = stored.owner or next((part.origin for part in reversed(parts.values())), None)
    started = stored.started or (datetime.fromtimestamp(paths[0].stat().st_mtime, UTC) if paths else None)
    return stored.model_copy(update={"parts": parts, "owner": owner, "started": started})


def _unlisted_part(path: Path) -> StoredPart | None:
    """Read whose a part is from the file itself. One without EEG or without markers holds no trial."""
    with suppress(OSError), path.open("rb") as file:
        xdf = XdfFile(file)
        streams = {stream.type: stream for stream in xdf.streams.values() if stream.chunks}
        if "EEG" in streams and streams.keys() & {"Markers", ZERO_BASED_STREAM_TYPE}:
            origin = Origin(
                stream=streams["EEG"].name,
                source_id=xdf.header.findtext("bci_online/source_id", ""),
                participant=xdf.header.findtext("bci_online/participant"),
            )
            return StoredPart(origin=origin)
    return None
