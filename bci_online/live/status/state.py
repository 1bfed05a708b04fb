"""Sums a session up in one word, with what to do about it."""

from pylsl import local_clock

from bci_online.core.errors import ConflictError, NotFoundError, RefusalError
from bci_online.core.notices import Notice
from bci_online.live.scoring.connector import ConnectingError, StreamConnector
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.status.views import State

_CONNECTING = Notice("Connecting.", "connecting")
_FIRST_SAMPLES_SECONDS = 1.0


def session_state(loop: ScoringLoop, connector: StreamConnector) -> tuple[State, str]:
    """Return the state and its message. It never waits."""
    inlet, plan, problem = loop.eeg, loop.plan, connector.eeg_problem
    if inlet is None or loop.stalled:
        if problem and not isinstance(problem, NotFoundError | ConflictError):
            return "error", str(problem)
        if not connector.connected:
            return "waiting", _awaited(problem)
        remedy = str(problem or "") or "Check the headset; scoring resumes by itself."
        return "stalled", f"No samples are coming. {remedy}"
    if failure := loop.failure if loop.failing else plan.mismatch_reason:
        return "error", failure
    if connector.awaits_markers:
        return "waiting", _awaited(connector.marker_problem)
    too_few = loop.samples <= max(0, -plan.cutter.before)
    if too_few and local_clock() - loop.last_chunk_at < _FIRST_SAMPLES_SECONDS:
        return "waiting", _CONNECTING
    what = f"Scoring with the model {plan.model.id}." if plan.model else "There is no model yet: calibrate."
    return "running", f"Receiving {inlet.layout.name}. {what}"


def _awaited(problem: RefusalError | None) -> str:
    return _CONNECTING if problem is None or isinstance(problem, ConnectingError) else str(problem)
