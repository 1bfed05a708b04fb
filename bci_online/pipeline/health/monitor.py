"""Joins the health checks of one model into one verdict."""

from collections import deque
from typing import Any

import numpy as np

from bci_online.core.model import Model
from bci_online.core.results import Boundary, Result, Told
from bci_online.core.settings import SelectionSettings
from bci_online.engine.excerpt import Excerpt
from bci_online.engine.flash_codes import FlashCodes
from bci_online.engine.kernels import make_scorer
from bci_online.engine.selector import Selection
from bci_online.pipeline.health import report
from bci_online.pipeline.health.report import Fault, Health
from bci_online.pipeline.health.signal import RecentSignal
from calibration.health.background import STRETCHES_KEPT, Background, Finding, Pattern
from calibration.health.response import DecisionWatch, ResponseWatch, Trial
from calibration.health.timing import REACH_SECONDS, Shift, find_shift

Output = Result | Boundary | Selection | Told

_LEAST_RATE = 64.0
_PIECE_SECONDS = 1.0  # A long excerpt is taken in pieces, so that no stretch in it is passed over.
_CONFIRMING_SUPPORT = 8.0  # A log likelihood ratio which shows that the model works in a changed background.
_SUPPORT_OF_A_DECISION = 4.0
_LOW_SHARE = 0.7  # Of the calibration's lead over chance. Below it, the response may have moved in time.
_USUAL_SHIFT_SECONDS = 0.08  # Sound runs of a wireless headset differ by up to 0.06.
_SHIFT_TRIALS = 50  # Of each class.
_FIRST_SEARCH_STIMULI = 40


class HealthMonitor:
    """Takes a stream's signal and results, and says whether its model still works. It is not thread-safe.

    It follows the model of the excerpts that it is given. Learning from more epochs makes no new model for
    this purpose, but another calibration or another marker offset starts the checks afresh.
    """

    def __init__(self, selection: SelectionSettings | None = None) -> None:
        self._checks: _Checks | None = None
        self._subject: tuple[Any, ...] = ()
        self._codes: FlashCodes | None = None
        self._cued: int | None = None
        self._learns = False
        self.select_with(selection)

    @property
    def rate(self) -> float:
        """The rate, in hertz, at which the next excerpt is wanted."""
        return max(_LEAST_RATE, 4 * self._checks.model.info.band[1]) if self._checks else _LEAST_RATE

    @property
    def unwell(self) -> bool:
        """Whether nothing should be learned from the present epochs.

        A session that learns from its own choices is judged without its labels, which must sway no choice.
        Nor do undecided selections stop it: a weak response makes them, and each is weighed by its attention.
        """
        return bool(
            self._checks and (self._checks.differs(False) if self._learns else self._checks.is_unwell())
        )

    def select_with(self, selection: SelectionSettings | None) -> None:
        """Read flashes by these settings, so that a cued item labels them and decisions are watched."""
        self._codes = FlashCodes(selection) if selection else None
        self._cued = None
        self._learns = bool(selection and selection.learn)
        if self._checks:
            self._checks.restart_decisions()

    def is_outdated_by(self, excerpt: Excerpt) -> bool:
        """Tell whether the checks so far were of another calibration or offset than this excerpt's."""
        return self._checks is not None and _subject_of(excerpt) != self._subject

    def add_signal(self, excerpt: Excerpt) -> None:
        """Take in the samples since the last excerpt."""
        if self.is_outdated_by(excerpt):
            self._checks = None
        if (model := excerpt.plan.model) is None or excerpt.plan.scorer is None:
            return
        if self._checks is None:
            self._checks = _Checks(model, excerpt.offset, excerpt.layout.rate / excerpt.step)
            self._subject = _subject_of(excerpt)
        self._checks.add_signal(model, excerpt.plan.cutter.as_model_sees(excerpt.values), excerpt.times)

    def add(self, output: Output) -> None:
        """Take in a result, a ``select``, a selection or a late label, in order, on the excerpts' clock."""
        if isinstance(output, Boundary):
            self._cued = output.truth
        if not (checks := self._checks):
            return
        if isinstance(output, Boundary):
            checks.decisions.start_selection()
        elif isinstance(output, Selection):
            checks.add_selection(output.decided)
        elif isinstance(output, Told):
            checks.relabel(output)
        elif output.status == "ok" and output.score is not None:
            checks.since = min(checks.since, output.time)
            shown = self._codes.shown(output.stimulus) if self._codes else None
            label = output.stimulus.label
            if shown is not None:
                checks.decisions.add_flash()
                if label is None and self._cued is not None and 1 <= self._cued <= len(shown):
                    label = int(shown[self._cued - 1])
            if label is not None:
                checks.add_trial(Trial(output.time, label, output.score))

    def health(self) -> Health:
        """Return the verdict. While the AUC is low, this now and then takes a while to look for a shift."""
        return self._checks.health() if self._checks else Health()


class _Checks:
    """The checks of one calibration."""

    def __init__(self, model: Model, offset: float, rate: float) -> None:
        self.model = model
        self.since = np.inf  # The onset of the first result that they have seen.
        self.decisions = DecisionWatch(model.evidence.effect)
        self._offset = offset
        self._signal = RecentSignal(rate)
        self._background = Background.from_model(model.reference, model.statistics, len(model.info.channels))
        self._stretches: deque[Pattern] = deque(maxlen=STRETCHES_KEPT)
        self._distances: deque[float] = deque(maxlen=STRETCHES_KEPT)
        self._finding: Finding | None = None
        # Log likelihood ratios for the model's working, since the background came to differ.
        self._label_support = 0.0
        self._decision_support = 0.0
        self._response = ResponseWatch(model.info.quality.auc_interval[0])
        self._shift: Shift | None = None
        self._poor_stimuli = 0  # Since the AUC came to be low, or the model to fail.
        self._next_search = 0  # The number of those after which a shift is looked for again.
        self._has_decided = False

    def is_unwell(self) -> bool:
        return self.differs() or self.decisions.failing or self._response.failing

    def differs(self, by_labels: bool = True) -> bool:
        finding = self._open_finding(by_labels)
        return bool(finding and finding.kind != "changed")

    def restart_decisions(self) -> None:
        self.decisions = DecisionWatch(self.model.evidence.effect)

    def add_signal(self, model: Model, values: np.ndarray, times: np.ndarray) -> None:
        earlier, self.model = self.model, model
        if model.info.evidence != earlier.info.evidence:  # It has learned from a selection that was attended.
            self.restart_decisions()
        piece = round(_PIECE_SECONDS * self._signal.rate)
        for start in range(0, len(times), piece):
            self._signal.add(values[start : start + piece], times[start : start + piece])
            if self._background and (bins := self._signal.next_stretch()) is not None:
                self._compare(self._background, Pattern.of(bins))

    def add_trial(self, trial: Trial) -> None:
        was_failing = self._response.failing
        self._label_support = _bounded(self._label_support + self._response.add(trial))
        self._poor_stimuli += 1
        if self._response.failing != was_failing:
            self._forget_shift()

    def relabel(self, told: Told) -> None:
        result = told.result
        if result.score is not None and result.time >= self.since:
            trial = Trial(result.time, int(result.stimulus.kind == "target"), result.score)
            if not self._response.correct(trial) and told.before is None:
                self.add_trial(trial)

    def add_selection(self, decided: bool) -> None:
        self.decisions.end_selection(decided)
        support = _SUPPORT_OF_A_DECISION if decided else -_SUPPORT_OF_A_DECISION
        self._decision_support = _bounded(self._decision_support + support)
        self._has_decided |= decided

    def health(self) -> Health:
        info, finding, recent = self.model.info, self._open_finding(), self._response.recent_auc()
        warnings: dict[Fault, str] = {}
        if finding:
            warnings["background"] = report.background_warning(finding, info.channels)
        failing = self._response.failing
        is_low = recent is not None and recent - 0.5 < _LOW_SHARE * (info.quality.auc - 0.5)
        if not (failing or is_low):
            self._forget_shift()
        elif finding is None or finding.kind == "changed":
            self._look_for_shift()
        if failing or self._shift:  # A low AUC alone is common, and worth a warning only if it can be mended.
            cause = report.response_cause(recent, self._shift, self._offset, finding is not None)
            warnings["response"] = report.response_warning(recent, info.quality.auc, cause, failing)
        elif self.decisions.failing:
            warnings["decisions"] = report.UNDECIDED
        judged = len(self._stretches) >= 3 or recent is not None or self._has_decided
        return Health(
            state="unwell" if self.is_unwell() else "doubtful" if warnings else "ok" if judged else "unknown",
            faults=list(warnings),
            warnings=list(warnings.values()),
            recent_auc=recent,
            suggested_offset=round(self._offset + self._shift.seconds, 2) if self._shift else None,
        )

    def _compare(self, background: Background, stretch: Pattern) -> None:
        self._stretches.append(stretch)
        self._distances.append(background.pattern.distance(stretch))
        earlier, self._finding = self._finding, background.compare(self._stretches, self._distances)
        if not (earlier and self._finding and earlier.kind == self._finding.kind):
            self._label_support = self._decision_support = 0.0

    def _open_finding(self, by_labels: bool = True) -> Finding | None:
        """Return how the background differs, unless it is merely different and the model is seen to work."""
        finding, works = self._finding, self._decision_support > _CONFIRMING_SUPPORT
        if by_labels:
            works = (works or self._label_support > _CONFIRMING_SUPPORT) and not self._response.failing
        return None if finding and finding.kind in ("different", "changed") and works else finding

    def _forget_shift(self) -> None:
        self._shift, self._poor_stimuli, self._next_search = None, 0, 0

    def _look_for_shift(self) -> None:
        if self._poor_stimuli < self._next_search:
            return
        self._next_search = min(2 * self._poor_stimuli, self._poor_stimuli + 400) + _FIRST_SEARCH_STIMULI
        info, suspects = self.model.info, self._response.suspects()
        trials = [t for label in (0, 1) for t in [t for t in suspects if t.label == label][-_SHIFT_TRIALS:]]
        reach = round(REACH_SECONDS * info.rate)
        starts = [trial.time + self._offset + info.window[0] - reach / info.rate for trial in trials]
        segments = self._signal.segments(starts, info.n_times(info.rate) + 2 * reach, info.rate)
        labels = [trial.label for trial, each in zip(trials, segments, strict=True) if each is not None]
        shift = find_shift(
            [each for each in segments if each is not None],
            np.array(labels, int),
            make_scorer(self.model.form),
            info.rate,
            info.quality.auc_interval[0],
        )
        is_usual = shift and abs(shift.seconds) < _USUAL_SHIFT_SECONDS and not self._response.failing
        self._shift = None if is_usual else shift


def _bounded(support: float) -> float:
    """Keep old evidence from outweighing new."""
    return min(max(support, 0.0), 2 * _CONFIRMING_SUPPORT)


def _subject_of(excerpt: Excerpt) -> tuple[Any, ...]:
    """Return what is being checked. A model shares it with those that learned from it, and with no other."""
    if (model := excerpt.plan.model) is None or excerpt.plan.scorer is None:
        return ()
    info, levels = model.info, model.reference.get("background.levels")
    calibration = info.quality if levels is None else levels.tobytes()
    return info.detector, info.window, calibration, excerpt.offset, excerpt.layout, excerpt.step
