"""The models in the data folder, by id."""

import os
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path

from pydantic import Field

from bci_online.core.errors import NotFoundError, RefusalError
from bci_online.core.model import Model, ModelInfo
from bci_online.storage.files import delete_file, write_atomically
from bci_online.storage.model_file import encode_model, load_model, read_info

ID_PATTERN = r"^[0-9a-f]{16}$"
_MODEL, _UPLOADED, _REPORT = ".safetensors", ".uploaded", ".html"


class ModelDescription(ModelInfo):
    """A stored model."""

    id: str = Field(description="A hash of the model's content.")
    created: datetime = Field(description="When it came into the data folder.")
    uploaded: bool = Field(False, description="Whether it was made elsewhere.")
    made: datetime | None = Field(None, description="When it was made. An uploaded model may not tell.")


class ModelRegistry:
    """A folder of model files. Any thread may use it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._descriptions: dict[str, ModelDescription] = {}
        self._damage: dict[str, tuple[int, str]] = {}  # By id: the file's time, and what a full read found.
        self._load = lru_cache(maxsize=8)(self._read)

    def __contains__(self, model_id: str) -> bool:
        return bool(re.fullmatch(ID_PATTERN, model_id)) and self._path(model_id).is_file()

    def add(self, model: Model, uploaded: bool = False) -> None:
        """Store a model. When this returns, it is whole on the disk."""
        path, content = self._path(model.id), encode_model(model)
        with suppress(OSError):
            if path.read_bytes() == content:  # So a restart needs no space, and the model keeps its date.
                return
        if uploaded and not path.exists():
            write_atomically(path.with_suffix(_UPLOADED), b"")
        try:
            write_atomically(path, content)
        except RefusalError:
            if not path.exists():
                delete_file(path.with_suffix(_UPLOADED))
            raise

    def add_in_place_of(self, model: Model, earlier: str) -> None:
        """Store a model with the date and the standing of the one that it is to replace."""
        before = self.path(earlier).stat()
        self.add(model, self.describe(earlier).uploaded)
        with suppress(OSError):
            os.utime(self._path(model.id), ns=(before.st_atime_ns, before.st_mtime_ns))

    def path(self, model_id: str) -> Path:
        """Return a model's file, or refuse."""
        if model_id not in self:
            raise NotFoundError(f"There is no model {model_id[:64]!r}. Choose one from the list of models.")
        return self._path(model_id)

    def get(self, model_id: str) -> Model:
        """Return a model, or refuse."""
        path = self.path(model_id)
        try:
            return self._load(path)
        except RefusalError as refusal:
            with suppress(OSError):
                self._damage[model_id] = path.stat().st_mtime_ns, str(refusal)
            raise

    def report_path(self, model_id: str) -> Path:
        """Return where a model's report is kept, once there is one."""
        return self.path(model_id).with_suffix(_REPORT)

    def describe(self, model_id: str) -> ModelDescription:
        """Return a model's description, or refuse. Only the file's header is read."""
        path = self.path(model_id)
        return self._describe(model_id, path, lambda: is_uploaded(path))

    def describe_all(self) -> tuple[list[ModelDescription], list[str]]:
        """Return the models, newest first, and what is wrong with any file that is not one."""
        found, problems = [], []
        with os.scandir(self.folder) as listing:  # With thousands of files, pathlib takes as long as reading.
            files = {file.name: file for file in listing}
        for name, file in files.items():
            model_id = name.removesuffix(_MODEL)
            if model_id == name:
                continue
            if not re.fullmatch(ID_PATTERN, model_id):
                problems.append(f"{name} is not named by its id. Upload it instead of copying it in.")
                continue
            try:
                found.append(
                    self._describe(model_id, file, partial(files.__contains__, model_id + _UPLOADED))
                )
            except FileNotFoundError:  # It has just been deleted.
                continue
            except (RefusalError, OSError) as error:
                problems.append(str(error))
        return sorted(found, key=lambda description: description.created, reverse=True), problems

    def descendants(self, model_ids: Collection[str]) -> list[str]:
        """Return those of these models that are stored, and all that came from them or had them as priors."""
        family, found = set(model_ids), []
        for model in reversed(self.describe_all()[0]) if family else ():
            if family & {model.id, model.provenance.parent, *model.provenance.priors}:
                family.add(model.id)
                found.append(model.id)
        return found

    def delete(self, model_id: str) -> None:
        """Delete a model's file, and what is kept beside it."""
        path = self.path(model_id)
        for file in (path.with_suffix(_REPORT), path, path.with_suffix(_UPLOADED)):
            delete_file(file)
        self._descriptions.pop(model_id, None)
        self._load.cache_clear()

    def _describe(
        self, model_id: str, file: Path | os.DirEntry[str], was_uploaded: Callable[[], bool]
    ) -> ModelDescription:
        if (damage := self._damage.get(model_id)) and damage[0] == file.stat().st_mtime_ns:
            raise RefusalError(damage[1])
        if not (description := self._descriptions.get(model_id)):
            found, info = read_info(file)
            _check_name(file.name, found)
            created, uploaded = datetime.fromtimestamp(file.stat().st_mtime, UTC), was_uploaded()
            made = info.provenance.recorded if uploaded else created
            description = self._descriptions[model_id] = ModelDescription(
                id=model_id, created=created, uploaded=uploaded, made=made, **vars(info)
            )
        return description

    def _path(self, model_id: str) -> Path:
        return self.folder / (model_id + _MODEL)

    @staticmethod
    def _read(path: Path) -> Model:
        model = load_model(path)
        _check_name(path.name, model.id)
        return model


def is_uploaded(path: Path) -> bool:
    """Tell whether a model in a data folder was made elsewhere, so that its file's date says nothing."""
    return path.with_suffix(_UPLOADED).exists()


def _check_name(name: str, model_id: str) -> None:
    if name != model_id + _MODEL:
        raise RefusalError(f"{name} holds the model {model_id}. Delete it, and upload the model again.")
