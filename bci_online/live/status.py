"""Reads a running session for display."""

import math
from typing import Any

import numpy as np

from bci_online.core.layout import listed
from bci_online.engine.quality import channel_quality, complaints
from bci_online.live.scoring import ScoringLoop
from bci_online.live.session import Session
from bci_online.live.snapshot import LoopSnapshot
from bci_online.live.views import (
    Averages,
    EegStatus,
    Latency,
    MarkerStatus,
    SelectionStatus,
    SessionStatus,
    Signal,
)

_DISPLAY_RATE = 64


def session_status(session: Session) -> SessionStatus:
    """Return a session in full, with everything that looks wrong."""
    now, inlet = session.loop.snapshot(), session.loop.markers
    eeg = _eeg_status(session.loop, now)
    stream = inlet.stream.name if inlet and not inlet.lost else None
    latencies = sorted(now.latencies)
    median, p99 = (latencies[int(share * len(latencies))] if latencies else 0.0 for share in (0.5, 0.99))
    return SessionStatus(
        **dict(session.brief()),
        warnings=_warnings(session, now, eeg),
        eeg=eeg,
        markers=MarkerStatus(stream=stream, pending=now.pending, ignored=now.ignored),
        results=sum(now.statuses.values()),
        statuses=now.statuses,
        latency=Latency(median=median, p99=p99) if latencies else None,
        recording=now.recorder.path.name if now.recorder else None,
        adapting=session.adapter is not None,
    )


def selection_status(session: Session) -> SelectionStatus:
    """Return how selections are made, and the one under way."""
    now = session.loop.snapshot()
    if now.selections is None or now.posterior is None:
        return SelectionStatus(settings=None)
    settings, summary = session.stored.settings.selection, now.selections.public()
    return SelectionStatus(settings=settings, posterior=now.posterior.tolist(), summary=summary)


def signal(loop: ScoringLoop, after: int, seconds: float) -> Signal:
    """Return the band-passed samples from number `after` on, at most the last `seconds`."""
    excerpt = loop.excerpt(after, seconds, _DISPLAY_RATE)
    layout = excerpt.layout
    scales = [layout.microvolts[column] or 1.0 for column in layout.eeg]
    channels, samples = list(layout.eeg_labels), _rounded(excerpt.values[:, layout.eeg] * scales)
    if not excerpt.end:
        channels, samples = [], []
    return Signal.model_construct(
        channels=channels, times=excerpt.times.tolist(), samples=samples, next=excerpt.end
    )


def averages(loop: ScoringLoop) -> Averages:
    """Return the mean epoch of each class."""
    if not (kept := loop.averages()):
        return Averages()
    kind = kept.cutter.kind
    step = max(1, round(kind.rate / _DISPLAY_RATE))
    sums, (nontargets, targets) = kept.sums[:, ::step], kept.counts
    return Averages.model_construct(
        channels=list(kind.channels),
        times=(kind.window[0] + np.arange(sums.shape[1]) * step / kind.rate).tolist(),
        unit="level" if kind.self_scaling else "uV",
        targets=targets,
        nontargets=nontargets,
        target=_rounded(sums[1] / max(targets, 1)),
        nontarget=_rounded(sums[0] / max(nontargets, 1)),
    )


def _rounded(values: np.ndarray) -> list[Any]:
    """Return a row for each column, to five digits of the largest value, which keeps the JSON short."""
    largest = float(np.abs(np.nan_to_num(values)).max(initial=0.0))
    digits = max(2, 4 - math.floor(math.log10(largest))) if largest > 1e-20 else 2
    return list(values.T.astype(float).round(digits).tolist())


def _eeg_status(loop: ScoringLoop, now: LoopSnapshot) -> EegStatus | None:
    if not (inlet := loop.eeg):
        return None
    return EegStatus(
        name=now.layout.name,
        host=inlet.stream.host,
        rate=now.layout.rate,
        measured_rate=now.measured_rate,
        lag=now.lag if math.isfinite(now.lag) else None,
        samples=now.samples,
        gaps=now.gaps,
        lost_seconds=now.lost_seconds,
        channels=channel_quality(now.recent, now.layout),
    )


def _warnings(session: Session, now: LoopSnapshot, eeg: EegStatus | None) -> list[str]:
    loop, recorder, plan = session.loop, now.recorder, now.plan
    found: list[str | None] = [loop.failure, *session.notices.values(), *now.clock_warnings]
    if eeg:
        found += complaints(now.layout, eeg.channels, eeg.measured_rate, eeg.lag)
    if plan.model and plan.scorer:
        info, rate, scale = plan.model.info, now.layout.rate, plan.cutter.scale_warning
        found.append(scale and f"{scale[0].upper()}{scale[1:]}.")
        if info.rate != rate:
            found.append(f"The stream's {rate:g} Hz is converted to the model's {info.rate:g} Hz.")
        if not info.quality.above_chance:
            found.append("The model is no better than chance. Calibrate again.")
    if recorder:
        found.append(recorder.error)
        if recorder.dropped:
            found.append(f"The recording lacks {recorder.dropped} samples, which the disk could not take.")
    found += [session.calibration.problem, session.adapter.problem if session.adapter else None]
    return [warning for warning in (*found, *_marker_warnings(loop, now)) if warning]


def _marker_warnings(loop: ScoringLoop, now: LoopSnapshot) -> list[str]:
    last, summary, found = now.last_result, now.selections, []
    if (inlet := loop.markers) and inlet.lost:
        found.append(f"The marker stream {inlet.stream.name} has gone. It is picked up when it returns.")
    if now.ignored and not (last or now.pending):
        found.append(
            f"No marker so far is a stimulus: {listed([repr(text[:40]) for text in now.ignored], 8)}. "
            "Say which are which with --target and --nontarget."
        )
    if last and last.status in ("too_late", "no_data") and not loop.stalled:
        away = last.time - now.newest_stamp
        found.append(
            f"The last stimulus got {last.status}; it lies {abs(away):.0f} s "
            f"{'ahead of' if away > 0 else 'behind'} the EEG now. Stamp markers with LSL's local_clock()."
        )
    if summary and (wrong := summary.uncoded + summary.out_of_range):
        found.append(f"{wrong} flashes name no item of the selection. Send KIND/CODE, and check the grid.")
    return found
