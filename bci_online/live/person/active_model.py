"""The model that scores a person's epochs, and the models that it can go back to."""

from collections.abc import Callable, Mapping

from bci_online.core.errors import ConflictError, RefusalError
from bci_online.core.layout import Layout
from bci_online.core.model import Model
from bci_online.core.provenance import succeeded
from bci_online.core.settings import EpochSettings
from bci_online.engine.cutter import EpochCutter
from bci_online.engine.engine import ScoringPlan
from bci_online.live.resources import SharedResources
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.store import SessionStore
from bci_online.storage.folder import StoredSession

NO_STREAM = Layout("no stream", 256.0, ("none",), (None,), (0,))  # Lets markers get results meanwhile.
_HISTORY = 200


class ActiveModel:
    """Chooses a person's model. The session's control guards it.

    Parameters
    ----------
    follow
        Called with each model that becomes the active one, and whether an update made it.

    Attributes
    ----------
    problem
        Why the stored model could not be brought back.
    """

    def __init__(
        self,
        stored: StoredSession,
        resources: SharedResources,
        store: SessionStore,
        loop: ScoringLoop,
        follow: Callable[[Model | None, bool], None],
    ) -> None:
        self.model: Model | None = None
        self.problem: str | None = None
        self._resources = resources
        self._models = resources.folder.models
        self._store = store
        self._loop = loop
        self._follow = follow
        try:
            self.model = self._models.get(stored.model) if stored.model else None
        except RefusalError as refusal:
            self.problem = f"The session's model could not be brought back. {refusal}"
        follow(self.model, False)

    @property
    def earlier(self) -> list[str]:
        """The models that it can go back to, the latest last."""
        return [model_id for model_id in self._store.stored.history if model_id in self._models]

    def activate(self, model_id: str | None) -> None:
        """Change to a stored model, or to none."""
        stored = self._store.stored
        replaced = [self.model.id] if self.model and self.model.id != model_id else []
        chosen_by_hand = {model_id}  # So it is kept for good.
        self._swap(model_id, [*stored.history, *replaced], {*stored.updates} - chosen_by_hand, "swap")

    def roll_back(self) -> None:
        """Go back to the model before this one."""
        if not (earlier := self.earlier):
            raise ConflictError("There is no earlier model to go back to. Swap to one by its id.")
        self._swap(earlier[-1], earlier[:-1], {*self._store.stored.updates}, "rollback")

    def adopt(self, model_id: str, parent: str | None) -> bool:
        """Activate an update of `parent` if that is still the active model, and else delete it."""
        if self.model is None or self.model.id != parent:
            self._resources.prune(model_id)
            return False
        stored = self._store.stored
        self._swap(model_id, [*stored.history, parent], {*stored.updates, model_id}, "adapted")
        return True

    def replace(self, successors: Mapping[str, str | None]) -> None:
        """Put other models, or none, in the place of some, here and in the history."""
        stored = self._store.stored
        history = list(succeeded(stored.history, successors))
        updates = set(succeeded(stored.updates, successors))
        if stored.model and stored.model in successors:
            self._swap(successors[stored.model], history, updates, "swap", lenient_plan)
        else:
            self._store.keep(history=tuple(history), updates=tuple(sorted(updates)))

    def _swap(
        self,
        model_id: str | None,
        history: list[str],
        updates: set[str],
        event: str,
        make_plan: Callable[[Model | None, Layout, EpochSettings], ScoringPlan] | None = None,
    ) -> None:
        """Change the model. A full history drops its oldest update, which is deleted, or else its oldest."""
        stored, dropped = self._store.stored, set()
        while len(history) > _HISTORY:
            dropped.add(history.pop(next((n for n, old in enumerate(history) if old in updates), 0)))
        kept = {*history, model_id}
        with self._resources.reserve(stored.name, model_id):
            model = self._models.get(model_id) if model_id else None
            plan = (make_plan or strict_plan)(model, self._loop.layout, stored.settings.calibration)
            self._store.keep(model=model_id, history=tuple(history), updates=tuple(sorted(updates & kept)))
        self._loop.swap_plan(plan, event)
        self.model, self.problem = model, None
        self._follow(model, event == "adapted")
        for old in (dropped & updates) - kept:
            self._resources.prune(old)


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
