"""The model that a session scores with, and the models that it can go back to."""

from collections.abc import Callable
from contextlib import suppress

from bci_online.core.errors import ConflictError, RefusalError
from bci_online.core.layout import Layout
from bci_online.core.model import Model
from bci_online.core.settings import EpochSettings
from bci_online.engine.cutter import EpochCutter
from bci_online.engine.engine import ScoringPlan
from bci_online.live.resources import SharedResources
from bci_online.storage.folder import StoredSession

NO_STREAM = Layout("no stream", 256.0, ("none",), (None,), (0,))  # Lets markers get results meanwhile.
_HISTORY = 200


class ActiveModel:
    """Chooses a session's model. It is a part of the session, which guards it.

    Parameters
    ----------
    install
        Called with a model, the history that goes with it and the reason for the change. It may refuse.

    Attributes
    ----------
    problem
        Why the stored model could not be brought back.
    """

    def __init__(
        self,
        stored: StoredSession,
        resources: SharedResources,
        install: Callable[[Model, tuple[str, ...], str], None],
    ) -> None:
        self.model: Model | None = None
        self.problem: str | None = None
        self._name = stored.name
        self._history = stored.history
        self._resources = resources
        self._models = resources.folder.models
        self._install = install
        try:
            self.model = self._models.get(stored.model) if stored.model else None
        except RefusalError as refusal:
            self.problem = f"The session's model could not be brought back. {refusal}"

    def activate(self, model_id: str) -> None:
        """Change to a stored model."""
        earlier = (self.model.id,) if self.model and self.model.id != model_id else ()
        self._swap(model_id, (*self._history, *earlier), "swap")

    def roll_back(self) -> None:
        """Go back to the model before this one."""
        history = [model_id for model_id in self._history if model_id in self._models]
        if not history:
            raise ConflictError("There is no earlier model to go back to. Swap to one by its id.")
        self._swap(history[-1], tuple(history[:-1]), "rollback")

    def adopt(self, model_id: str, parent: str) -> None:
        """Activate an adapted model, unless the user has swapped since. Drop those that leave the history."""
        if self.model is None or self.model.id != parent:
            stale: tuple[str, ...] = (model_id,)
        else:
            history = (*self._history, parent)
            self._swap(model_id, history, "adapted")
            stale = history[:-_HISTORY]
        for old in stale:
            with suppress(RefusalError):
                if self._models.describe(old).provenance.parent:
                    self._resources.delete_model(old)

    def _swap(self, model_id: str, history: tuple[str, ...], event: str) -> None:
        with self._resources.reserve(self._name, model_id):
            model = self._models.get(model_id)
            self._install(model, history[-_HISTORY:], event)
        self.model = model
        self.problem = None
        self._history = history[-_HISTORY:]


def strict_plan(model: Model | None, layout: Layout, cut: EpochSettings) -> ScoringPlan:
    """Return how to score a stream with `model`, or how to cut it without one. Refuse what does not fit."""
    if model and layout is not NO_STREAM:
        return ScoringPlan.of(model, layout)
    cut = EpochSettings() if layout is NO_STREAM else cut
    return ScoringPlan(EpochCutter(layout, layout.eeg_labels, cut, layout.rate), model)


def lenient_plan(model: Model | None, layout: Layout, cut: EpochSettings) -> ScoringPlan:
    """Return the same, but let epochs be cut even if the model does not fit, so that one can calibrate."""
    try:
        return strict_plan(model, layout, cut)
    except RefusalError as refusal:
        if model is None:
            raise
        cutter = strict_plan(None, layout, cut).cutter
        return ScoringPlan(cutter, model, None, f"The model does not fit. {refusal}")
