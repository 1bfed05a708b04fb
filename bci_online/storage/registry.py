"""The models in the data folder, by id."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from pydantic import Field

from bci_online.core.errors import NotFoundError, RefusalError
from bci_online.core.model import Model, ModelInfo
from bci_online.storage.files import storage_error, write_atomically
from bci_online.storage.model_file import encode_model, load_model

ID_PATTERN = r"^[0-9a-f]{16}$"


class ModelDescription(ModelInfo):
    """A stored model."""

    id: str = Field(description="A hash of the model's content.")
    created: datetime = Field(description="When it came into the data folder.")


class ModelRegistry:
    """A folder of model files. Any thread may use it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._descriptions: dict[str, ModelDescription] = {}
        self._load = lru_cache(maxsize=8)(self._read)

    def __contains__(self, model_id: str) -> bool:
        return bool(re.fullmatch(ID_PATTERN, model_id)) and self._path(model_id).is_file()

    def add(self, model: Model) -> None:
        """Store a model. When this returns, it is whole on the disk."""
        path, content = self._path(model.id), encode_model(model)
        with suppress(OSError):
            if path.read_bytes() == content:  # So a restart needs no space, and the model keeps its date.
                return
        write_atomically(path, content)

    def path(self, model_id: str) -> Path:
        """Return a model's file, or refuse."""
        if model_id not in self:
            raise NotFoundError(f"There is no model {model_id[:64]!r}. GET /v1/models lists them.")
        return self._path(model_id)

    def get(self, model_id: str) -> Model:
        """Return a model, or refuse."""
        return self._load(self.path(model_id))

    def describe(self, model_id: str) -> ModelDescription:
        """Return a model's description, or refuse."""
        path = self.path(model_id)
        if model_id not in self._descriptions:
            created = datetime.fromtimestamp(path.stat().st_mtime, UTC)
            info = dict(self.get(model_id).info)
            self._descriptions[model_id] = ModelDescription(id=model_id, created=created, **info)
        return self._descriptions[model_id]

    def describe_all(self) -> tuple[list[ModelDescription], list[str]]:
        """Return the models, newest first, and what is wrong with any file that is not one."""
        found, problems = [], []
        for path in self.folder.glob("*.safetensors"):
            try:
                found.append(self.describe(path.stem))
            except NotFoundError:
                problems.append(f"{path.name} is not named by its id. Upload it instead of copying it in.")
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
        """Delete a model's file."""
        path = self.path(model_id)
        try:
            path.unlink()
        except OSError as error:
            raise storage_error(path, error) from None
        self._descriptions.pop(model_id, None)

    def _path(self, model_id: str) -> Path:
        return self.folder / f"{model_id}.safetensors"

    @staticmethod
    def _read(path: Path) -> Model:
        model = load_model(path)
        if model.id != path.stem:
            raise RefusalError(
                f"{path.name} holds the model {model.id}. Delete it, and upload the model again."
            )
        return model
