"""Works out the settings and the files of a fit, from the session's, the calibration's and the request's."""

from collections.abc import Callable, Mapping
from typing import Any

from bci_online.core.errors import RefusalError
from bci_online.core.merge import changed, validated
from bci_online.core.settings import CalibrationSettings, MarkerSettings, SessionSettings
from bci_online.live.calibration.trials import CalibrationTrials
from bci_online.live.calibration.views import FitRequest
from bci_online.live.resources import SharedResources
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.workers.orders import FitOrder
from bci_online.storage.calibrations import StoredCalibration
from calibration.limits import MIN_TRIALS


class FitOrders:
    """Makes the orders for one session's fits, estimates and reports.

    Attributes
    ----------
    has_priors
        Whether any order has had a prior, and so other people's data.
    """

    def __init__(
        self,
        name: str,
        settings: Callable[[], SessionSettings],
        loop: ScoringLoop,
        trials: CalibrationTrials,
        resources: SharedResources,
    ) -> None:
        self.has_priors = False
        self._name = name
        self._settings = settings
        self._loop = loop
        self._trials = trials
        self._resources = resources

    def settings(self, stored: StoredCalibration, request: FitRequest | None = None) -> SessionSettings:
        """Return the settings for a calibration's files, which have those of the streams applied already.

        A paused calibration keeps its markers' meanings and offset: the session may have another task now.
        """
        session, rules, calibration = self._settings(), self._loop.rules, stored.settings
        offset = session.markers.offset
        if stored.state == "paused":
            kept = stored.markers
            rules = kept.model_copy(update={"map": {}}).rules().over(rules.over(kept.rules()))
            offset = offset if kept.offset is None else kept.offset
        if request:
            asked = request.model_dump(include={"target", "nontarget", "code"})
            rules = validated(MarkerSettings, asked).rules().over(rules)
            calibration = changed_settings(calibration, request.model_dump(exclude_unset=True))
        markers = {
            "map": rules.table,
            "dialect": rules.dialect,
            "first_item": rules.first_item,
            "code": rules.code,
            "offset": offset,
        }
        participant = (stored.owner and stored.owner.participant) or session.participant
        return SessionSettings(
            markers=validated(MarkerSettings, markers),
            calibration=calibration,
            participant=participant,
            note=session.note if participant == session.participant else None,
        )

    def order(
        self,
        stored: StoredCalibration,
        settings: SessionSettings,
        mix: bool = False,
        sizes: Mapping[str, int] | None = None,
    ) -> FitOrder:
        """Return the order for a fit of the trials so far, once they are all on the disk, or refuse.

        With the `sizes` of an earlier order, it is for the trials that there were then.
        """
        self.has_priors |= bool(settings.calibration.prior)
        tally, priors = stored.tally(mix), self._resources.prior_paths(settings.calibration.prior)
        others = stored.tally(mix=True).trials - tally.trials
        if others and min(tally.targets, tally.nontargets) < MIN_TRIALS:
            raise RefusalError(
                f"Too few trials: {tally.targets} targets and {tally.nontargets} non-targets. "
                f"{left_out_notice(others)}"
            )
        parts, warnings = self._trials.paths(stored.used_parts(mix)), [left_out_notice(others)] * (others > 0)
        sizes = sizes or {path.name: path.stat().st_size for path in parts if path.exists()}
        parts = [path for path in parts if path.name in sizes]
        return FitOrder(
            parts, settings, priors, f"session {self._name}", tuple(warnings), sizes, stored.started
        )


def changed_settings(base: CalibrationSettings, changes: Mapping[str, Any]) -> CalibrationSettings:
    """Return `base` with those of a request's changes that concern it."""
    return changed(base, {key: changes[key] for key in changes.keys() & CalibrationSettings.model_fields})


def left_out_notice(count: int) -> str:
    """Say that trials of another origin are not used."""
    return (
        f"{count} trials from another stream or participant are left out. "
        "If they are of the same person, resume or fit with `mix`."
    )
