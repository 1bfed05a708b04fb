"""Puts a calibration's state into its status, with advice on what to do next."""

from bci_online.core.errors import RefusalError
from bci_online.core.provenance import prior_people
from bci_online.live.calibration.estimator import Estimate
from bci_online.live.calibration.orders import left_out_notice
from bci_online.live.calibration.views import CalibrationState, CalibrationStatus
from bci_online.live.workers.orders import Progress
from bci_online.storage.calibrations import Origin, StoredCalibration
from calibration.limits import MIN_TRIALS

IDLE = CalibrationStatus(
    state="idle", advice="Start a calibration, then run a task with target and nontarget markers."
)


def describe(state: CalibrationState, stored: StoredCalibration, estimate: Estimate) -> CalibrationStatus:
    """Return the counts and the quality so far."""
    tally, owner = stored.tally(), stored.owner or Origin()
    fewest, others = min(tally.targets, tally.nontargets), stored.tally(mix=True).trials - tally.trials
    known = estimate.outcome if isinstance(estimate.outcome, Progress) and fewest >= MIN_TRIALS else None
    advice = {
        "collecting": _while_collecting(fewest, estimate.outcome),
        "paused": pause_notice(stored),
        "fitting": "Fitting. Scoring goes on meanwhile.",
        "fitted": "Done. Fit again with other settings, resume to add trials, or start afresh.",
    }[state]
    return CalibrationStatus(
        state=state,
        detector=stored.settings.detector,
        targets=tally.targets,
        nontargets=tally.nontargets,
        refused=tally.refused,
        can_fit=fewest >= MIN_TRIALS and state != "fitting",
        auc=known.quality.auc if known else None,
        auc_interval=known.quality.auc_interval if known else None,
        still_improving=known.still_improving if known else None,
        advice=f"{advice} {left_out_notice(others)}" if others else advice,
        model=stored.model,
        ready=known is not None and estimate.ready,
        assessed=estimate.trials,
        participant=owner.participant,
        stream=owner.stream,
        started=stored.started,
        other_trials=others,
        prior=list(stored.settings.prior),
        prior_people=prior_people(known.priors) if known else [],
    )


def pause_notice(stored: StoredCalibration) -> str:
    """Say whose a paused calibration is, why it waits, and how to go on. It leaves the name to the status."""
    owner = stored.owner or Origin()
    stream = f" on the stream {owner.stream}" if owner.stream else ""
    started = f", started {stored.started.astimezone():%Y-%m-%d %H:%M}," if stored.started else ""
    return (
        f"A calibration{stream}{started} is paused, because {stored.pause}. It collects nothing now. "
        "Resume it if the same person is here; otherwise fit it or discard it."
    )


def _while_collecting(fewest: int, progress: Progress | RefusalError | None) -> str:
    if fewest < MIN_TRIALS:
        return f"Keep going: a fit needs at least {MIN_TRIALS} targets and {MIN_TRIALS} non-targets."
    if not isinstance(progress, Progress):
        return str(progress or "Keep going: the first estimate is on its way.")
    if not progress.quality.above_chance:
        advice = "Keep going: no better than chance so far. If that lasts, check electrodes and markers."
    else:
        advice = {
            True: "A fit would work now, and more trials are still helping.",
            False: "More trials no longer help much. Fit now.",
            None: "A fit would work now. It is not yet clear whether more trials help.",
        }[progress.still_improving]
    count = progress.quality.targets + progress.quality.nontargets
    return f"{advice} The AUC is that of the latest {count} trials." if progress.partial else advice
