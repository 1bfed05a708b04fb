"""Reads a running session for display. The scoring lock is held only to copy."""

import math
from typing import Any

import numpy as np

from bci_online.core.layout import listed
from bci_online.engine.quality import QUALITY_SECONDS, channel_quality, complaints
from bci_online.live.scoring import ScoringLoop
from bci_online.live.session import Session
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
    loop, publisher = session.loop, session.publisher
    eeg, inlet = _eeg_status(loop), loop.markers
    with loop.lock:
        stream = inlet.stream.name if inlet and not inlet.lost else None
        markers = MarkerStatus(stream=stream, pending=loop.engine.pending, ignored=loop.engine.ignored)
        statuses, latencies = dict(publisher.statuses), list(publisher.latencies)
    latencies.sort()
    median, p99 = (latencies[int(share * len(latencies))] if latencies else 0.0 for share in (0.5, 0.99))
    return SessionStatus(
        **dict(session.brief()),
        warnings=_warnings(session, eeg, markers),
        eeg=eeg,
        markers=markers,
        results=sum(statuses.values()),
        statuses=statuses,
        latency=Latency(median=median, p99=p99) if latencies else None,
        recording=publisher.recorder.path.name if publisher.recorder else None,
        adapting=session.adapter is not None,
    )


def selection_status(session: Session) -> SelectionStatus:
    """Return how selections are made, and the one under way."""
    with session.loop.lock:
        if not (selector := session.publisher.selector):
            return SelectionStatus(settings=None)
        posterior, summary = selector.posterior(), selector.summary()
    settings = session.stored.settings.selection
    return SelectionStatus(settings=settings, posterior=posterior.tolist(), summary=summary.public())


def signal(loop: ScoringLoop, after: int, seconds: float) -> Signal:
    """Return the band-passed samples from number `after` on, at most the last `seconds`."""
    with loop.lock:
        clock, layout = loop.engine.clock, loop.engine.layout
        step = max(1, round(layout.rate / _DISPLAY_RATE))
        first = max(after if after <= clock.settled else 0, clock.settled - int(seconds * layout.rate), 0)
        rows = np.arange(-(-first // step) * step, clock.settled, step) % clock.capacity
        values, times, settled = loop.engine.band.ring[rows], clock.times[rows], clock.settled
    scales = [layout.microvolts[column] or 1.0 for column in layout.eeg]
    channels, samples = list(layout.eeg_labels), _rounded(values[:, layout.eeg] * scales)
    if not settled:
        channels, samples = [], []
    return Signal.model_construct(channels=channels, times=times.tolist(), samples=samples, next=settled)


def averages(loop: ScoringLoop) -> Averages:
    """Return the mean epoch of each class."""
    with loop.lock:
        if not (kept := loop.publisher.averages):
            return Averages()
        kind = kept.cutter.kind
        step = max(1, round(kind.rate / _DISPLAY_RATE))
        sums, (nontargets, targets) = kept.sums[:, ::step].copy(), kept.counts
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


def _eeg_status(loop: ScoringLoop) -> EegStatus | None:
    with loop.lock:
        if not (inlet := loop.eeg):
            return None
        clock, lag = loop.engine.clock, loop.aligner.lag
        recent, _ = loop.engine.tail(QUALITY_SECONDS)
        rate, (gaps, lost), samples = clock.measured_rate(clock.settled), clock.gaps, clock.head
    return EegStatus(
        name=inlet.layout.name,
        host=inlet.stream.host,
        rate=inlet.layout.rate,
        measured_rate=rate,
        lag=lag if math.isfinite(lag) else None,
        samples=samples,
        gaps=gaps,
        lost_seconds=lost,
        channels=channel_quality(recent, inlet.layout),
    )


def _warnings(session: Session, eeg: EegStatus | None, markers: MarkerStatus) -> list[str]:
    loop, recorder, plan = session.loop, session.publisher.recorder, session.loop.engine.plan
    found: list[str | None] = [loop.failure, *session.notices.values(), *loop.aligner.warnings.values()]
    if eeg:
        found += complaints(loop.engine.layout, eeg.channels, eeg.measured_rate, eeg.lag)
    if plan.model and plan.scorer:
        info, rate, scale = plan.model.info, loop.engine.layout.rate, plan.cutter.scale_warning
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
    return [warning for warning in (*found, *_marker_warnings(session, markers)) if warning]


def _marker_warnings(session: Session, markers: MarkerStatus) -> list[str]:
    loop, last, found = session.loop, session.publisher.last, []
    if (inlet := loop.markers) and inlet.lost:
        found.append(f"The marker stream {inlet.stream.name} has gone. It is picked up when it returns.")
    if markers.ignored and not (last or markers.pending):
        found.append(
            f"No marker so far is a stimulus: {listed([repr(text[:40]) for text in markers.ignored], 8)}. "
            "Say which are which with --target and --nontarget."
        )
    if last and last.status in ("too_late", "no_data") and not loop.stalled:
        away = last.time - loop.aligner.newest
        found.append(
            f"The last stimulus got {last.status}; it lies {abs(away):.0f} s "
            f"{'ahead of' if away > 0 else 'behind'} the EEG now. Stamp markers with LSL's local_clock()."
        )
    with loop.lock:
        summary = session.publisher.selector.summary() if session.publisher.selector else None
    if summary and (wrong := summary.uncoded + summary.out_of_range):
        found.append(f"{wrong} flashes name no item of the selection. Send KIND/CODE, and check the grid.")
    return found
