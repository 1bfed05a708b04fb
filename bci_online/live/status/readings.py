"""Reads a running session for display. What takes a person is for `Session.ask`."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from bci_online.core import limits
from bci_online.core.errors import RefusalError, TooManyError
from bci_online.core.events.interpreter import Interpreter
from bci_online.core.layout import Layout
from bci_online.core.notices import notices
from bci_online.core.settings import EegSettings
from bci_online.engine.quality import channel_quality
from bci_online.live.person.person import Person
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.scoring.snapshot import LoopSnapshot
from bci_online.live.session import Session
from bci_online.live.status.views import (
    Averages,
    Column,
    EegStatus,
    Latency,
    MarkerStatus,
    SelectionStatus,
    SessionStatus,
    Signal,
    TextStatus,
)
from bci_online.live.status.warnings import STUCK, session_warnings
from bci_online.sources.lsl.discovery import Stream
from bci_online.sources.programs import suggest_preset

_DISPLAY_RATE = 64


def session_status(session: Session) -> SessionStatus:
    """Return a session in full, with everything that looks wrong."""
    now, inlet = session.loop.snapshot(), session.loop.markers
    eeg = _eeg_status(session.loop, now, *session.stream.earlier_gaps)
    markers = MarkerStatus(
        stream=inlet.stream.name if inlet and not inlet.lost else None,
        pending=now.pending,
        ignored=now.ignored,
        seen=now.seen,
        meanings=_meanings(now),
    )
    health = session.person.health.latest
    latencies = sorted(now.latencies)
    median, p99 = (latencies[int(share * len(latencies))] if latencies else 0.0 for share in (0.5, 0.99))
    warnings = [*notices("health", health.warnings), *session_warnings(session, now, eeg, markers)]
    return SessionStatus(
        **dict(session.brief(), health=health),
        warnings=[*warnings],
        eeg=eeg,
        markers=markers,
        results=sum(now.statuses.values()),
        statuses=now.statuses,
        latency=Latency(median=median, p99=p99) if latencies else None,
        recording=now.recorder.path.name if now.recorder else None,
        adapting=session.settings.adaptation.enabled,
        note=session.settings.note,
        warning_codes=[warning.code for warning in warnings],
    )


def selection_status(person: Person) -> SelectionStatus:
    """Return how selections are made, and the one under way."""
    settings, selector, typing = (
        person.selections.settings,
        person.selections.selector,
        person.seat.store.stored.typing,
    )
    if selector is None:
        return SelectionStatus(settings=None, typing=typing)
    posterior, summary = selector.posterior().tolist(), selector.summary().public()
    return SelectionStatus(settings=settings, posterior=posterior, summary=summary, typing=typing)


def text_status(person: Person) -> TextStatus:
    """Return what the selections have typed."""
    typed = person.selections.typewriter.typed()
    return TextStatus(
        text=typed.text,
        mended=list(typed.mended),
        suggestions=list(typed.suggestions),
        selection=person.seat.publisher.feed.selections.latest,
        seconds=typed.seconds,
        characters_per_minute=typed.characters_per_minute,
    )


def signal(loop: ScoringLoop, after: int, seconds: float) -> Signal:
    """Return the band-passed samples from number `after` on, at most the last `seconds`."""
    if loop.stuck:  # A page's requests would use up the server's threads.
        raise TooManyError(STUCK)
    excerpt = loop.excerpt(after, seconds, _DISPLAY_RATE)
    layout = excerpt.layout
    scales = [layout.microvolts[column] or 1.0 for column in layout.eeg]
    channels, samples = list(layout.eeg_labels), _rounded(excerpt.values[:, layout.eeg] * scales)
    if not excerpt.end:
        channels, samples = [], []
    return Signal.model_construct(
        channels=channels, times=excerpt.times.tolist(), samples=samples, next=excerpt.end
    )


def averages(person: Person) -> Averages:
    """Return the mean epoch of each class."""
    kept = person.averages
    if not ((kind := kept.kind) and any(kept.counts)):
        return Averages()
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


def _eeg_status(loop: ScoringLoop, now: LoopSnapshot, gaps: int, lost: float) -> EegStatus | None:
    if not (inlet := loop.eeg):
        return None
    return EegStatus(
        name=now.layout.name,
        host=inlet.stream.host,
        rate=now.layout.rate,
        measured_rate=now.measured_rate,
        lag=now.lag if math.isfinite(now.lag) else None,
        samples=now.samples,
        gaps=gaps + now.gaps,
        lost_seconds=lost + now.lost_seconds,
        channels=channel_quality(now.recent, now.layout),
        columns=_columns(now.layout),
        preset=_preset(inlet.stream),
    )


def _columns(layout: Layout) -> list[Column]:
    eeg = set(layout.eeg)
    return [
        Column(
            label=label, use="eeg" if column in eeg else "trigger" if column in layout.triggers else "unused"
        )
        for column, label in enumerate(layout.labels)
    ]


@lru_cache(limits.MAX_SESSIONS)
def _preset(stream: Stream) -> str | None:
    try:
        return suggest_preset(stream.layout(EegSettings()))  # As it calls itself, whatever the settings say.
    except RefusalError:
        return None


def _meanings(now: LoopSnapshot) -> dict[str, str | None]:
    meaning = Interpreter(now.rules).meaning
    stimuli = {text: meaning(marker) for text, marker in now.latest.items()}
    return {text: stimulus.kind if stimulus else None for text, stimulus in stimuli.items()}
