"""What all sessions of a service share."""

from collections.abc import Sequence
from pathlib import Path

from bci_online.core.errors import ConflictError, NotFoundError
from bci_online.live.workers import Worker
from bci_online.storage.folder import DataFolder


class SharedResources:
    """The data folder and the worker processes.

    Attributes
    ----------
    fitter, helper
        One worker for the fits that users wait for, and one for everything else.
    own_paths
        The paths that the command line or its config gave. No request can name any other.
    active
        The id of each session's model.
    """

    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.fitter, self.helper = Worker(), Worker()
        self.own_paths: set[str] = set()
        self.active: dict[str, str | None] = {}

    def delete_model(self, model_id: str) -> None:
        """Delete a model, unless a session is using it."""
        if users := [name for name, active in list(self.active.items()) if active == model_id]:
            raise ConflictError(f"The session {users[0]} is using that model. Swap it out first.")
        self.folder.models.delete(model_id)

    def prior_paths(self, names: Sequence[str]) -> list[Path]:
        """Return the files of priors, named by a model's id or a recording's name."""
        return [self._prior_path(name) for name in names]

    def _prior_path(self, name: str) -> Path:
        if name in self.own_paths:
            return Path(name)
        if name in self.folder.models:
            return self.folder.models.path(name)
        try:
            return self.folder.recording(name)
        except NotFoundError:
            raise NotFoundError(
                f"There is no prior {name[:100]!r}. Give an id from /v1/models or a name from /v1/recordings."
            ) from None
