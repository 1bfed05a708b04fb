"""Says what looks wrong in a running session, with remedies that need no restart."""

from bci_online.core.events import sense
from bci_online.core.layout import Layout, listed
from bci_online.core.names import same_name
from bci_online.core.notices import Notice, notices
from bci_online.engine.engine import ScoringPlan
from bci_online.engine.quality import complaints
from bci_online.live.person.active_model import NO_STREAM
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.scoring.snapshot import LoopSnapshot
from bci_online.live.session import Session
from bci_online.live.status.views import EegStatus, MarkerStatus
from bci_online.pipeline.too_early import FITTED_ON_ONE

STUCK = (
    "Scoring has not finished its last step in seconds, so results are late and the status is old. "
    "Close other programs, or calibrate with a quicker detector."
)


def session_warnings(
    session: Session, now: LoopSnapshot, eeg: EegStatus | None, markers: MarkerStatus
) -> list[Notice]:
    """Return a session's warnings at one moment, but for those of its model's health."""
    findings = sense.check(now.fresh_events, now.rules, session.settings.selection is not None)
    return [
        *notices("internal", [session.loop.failure]),
        *session.warnings,
        *notices("clock", now.clock_warnings),
        *notices("overload", [STUCK] if session.loop.stuck else []),
        *notices("signal", complaints(now.layout, eeg.channels, eeg.measured_rate, eeg.lag) if eeg else []),
        *notices("model", _model_warnings(now.plan, now.layout, session.settings.participant)),
        *notices("decisions", now.decisions.warnings),
        *findings,
        *notices("markers", _marker_warnings(session.loop, now, markers)),
    ]


def _model_warnings(plan: ScoringPlan, layout: Layout, participant: str | None) -> list[str]:
    if not (plan.model and plan.scorer):
        return []
    info, clauses = plan.model.info, (plan.cutter.scale_warning, plan.cutter.column_warning)
    found = [f"{clause[0].upper()}{clause[1:]}." for clause in clauses if clause]
    columns = layout.columns(info.channels) if layout is not NO_STREAM else []
    if off := [layout.labels[c] for c in columns if c not in layout.eeg and c not in layout.distrusted]:
        found.append(
            f"The model still scores {listed(off, 8)}, which the session's channels leave out. "
            "Calibrate again to do without."
        )
    if info.rate != layout.rate:
        found.append(f"The stream's {layout.rate:g} Hz is converted to the model's {info.rate:g} Hz.")
    if info.separates_early:
        found.append(FITTED_ON_ONE)
    if not info.quality.above_chance:
        found.append("The model is no better than chance. Calibrate again.")
    if participant and info.participant and not same_name(participant, info.participant):
        text = "The model is another participant's. Calibrate, or choose one of this participant's."
        found.append(Notice(text, "other_participant"))
    return found


def _marker_warnings(loop: ScoringLoop, now: LoopSnapshot, markers: MarkerStatus) -> list[str]:
    last, found = now.last_result, []
    if (inlet := loop.markers) and inlet.lost:
        found.append(f"The marker stream {inlet.stream.name} has gone. It is picked up when it returns.")
    if markers.seen and not (last or now.pending or any(markers.meanings.values())):
        found.append(
            f"No marker so far is a stimulus: {listed([repr(text[:40]) for text in markers.seen], 8)}. "
            "Say which are targets and non-targets in the dashboard, or as `target` and `nontarget` "
            "under `markers` in the session's settings."
        )
    if last and last.status in ("too_late", "no_data") and not loop.stalled:
        away = last.time - now.newest_stamp
        found.append(
            f"The last stimulus got {last.status}; it lies {abs(away):.0f} s "
            f"{'ahead of' if away > 0 else 'behind'} the EEG now. Stamp markers with LSL's local_clock()."
        )
    return found
