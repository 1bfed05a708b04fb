"""Calibration inside a running session.

Its EEG and markers go to files of their own, which a worker process cuts with the same engine as
`calibrate`. So a fit costs the scoring nothing, and a calibration outlives a crash.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bci_online.core.errors import ConflictError, RefusalError, StorageError
from bci_online.core.results import Result
from bci_online.core.settings import CalibrationSettings, MarkerSettings, Section, SessionSettings
from bci_online.core.validation import explain
from bci_online.live.calibration_views import CalibrationStart, CalibrationStatus, FitRequest, Progress
from bci_online.live.resources import SharedResources
from bci_online.live.scoring import ScoringLoop
from bci_online.storage.folder import StoredCalibration
from bci_online.storage.recorder import Recorder
from calibration.limits import MIN_TRIALS

_PROGRESS_SECONDS = 3.0
_LAST_EPOCHS_SECONDS = 1.0  # Beyond the window: how long a fit waits for the epochs that are under way.

log = logging.getLogger(__name__)


class SessionCalibration:
    """One session's calibration, from its start to its fit."""

    def __init__(
        self, name: str, settings: SessionSettings, loop: ScoringLoop, resources: SharedResources
    ) -> None:
        self._name, self._settings, self._loop, self._resources = name, settings, loop, resources
        self._folder = resources.folder
        self._stored = self._folder.calibration(name)
        self._counts = [self._stored.nontargets, self._stored.targets] if self._stored else [0, 0]
        self._refused = self._first_order = 0
        self._spool: Recorder | None = None
        self._progress: Progress | RefusalError | None = None
        self._assessed, self._next_assessment = 0, 0.0
        self._control, self._fitting = threading.RLock(), False
        self._finished_epoch = threading.Event()
        loop.add_listener(self._count)

    @property
    def state(self) -> Any:
        """``idle``, ``collecting``, ``fitting`` or ``fitted``."""
        return "fitting" if self._fitting else self._stored.state if self._stored else "idle"

    @property
    def problem(self) -> str | None:
        """Why the calibration's EEG is not reaching the disk."""
        return self._spool.error if self._spool else None

    def start(self, request: CalibrationStart) -> None:
        """Begin to collect labelled trials."""
        with self._control:
            if self.state in ("collecting", "fitting"):
                raise ConflictError("A calibration is under way. Fit it, or discard it with DELETE.")
            earlier = self._stored if request.resume else None
            settings = _changed(earlier.settings if earlier else self._settings.calibration, request)
            self._resources.prior_paths(settings.prior)
            if not earlier:
                self.discard()
                if self._folder.calibration_parts(
                    self._name
                ):  # Windows cannot delete what a worker has open.
                    raise ConflictError(
                        "The last calibration's files are still being read. Try again shortly."
                    )
            self._save(StoredCalibration(state="collecting", settings=settings))
            self.connect()
            self._resources.fitter.start()

    def discard(self) -> None:
        """Delete the calibration's trials. The session's recording keeps them."""
        with self._control:
            if self._fitting:
                raise ConflictError("A fit is running. Wait for it to end.")
            self.disconnect()
            self._stored, self._progress, self._counts = None, None, [0, 0]
            self._refused = self._assessed = 0
            self._folder.forget_calibration(self._name)
            self._loop.clear_averages()

    def connect(self) -> None:
        """Start a file for the engine now in place, with its buffer, so that the filter has settled."""
        with self._control:
            self.disconnect()
            if not (self._stored and self._stored.state == "collecting"):
                return
            path, offset = self._folder.new_calibration_part(self._name), self._settings.markers.offset or 0.0
            spool = Recorder(path, self._loop.layout, offset)
            self._first_order = self._loop.attach_recorder(spool)
            self._spool = spool

    def disconnect(self) -> None:
        """Close the present file."""
        with self._control:
            if spool := self._spool:
                self._loop.detach_recorder(spool)
                self._spool = None
                spool.close()
                self._save_counts()

    def close(self) -> None:
        """Close the present file, and write no more."""
        with self._control:
            self.disconnect()
            self._stored = None

    def fit(self, request: FitRequest) -> str:
        """Fit in a worker process, and return the stored model's id. After a refusal, collecting goes on."""
        with self._fit_turn() as stored:
            calibration = _changed(stored.settings, request)
            priors = self._resources.prior_paths(calibration.prior)
            self._await_last_epochs()
            settings = self._job_settings(calibration, request.target, request.nontarget)
            model_id: str = self._resources.fitter.run(
                "fit", self._parts(), settings, priors, f"session {self._name}", self._folder.models.folder
            )
            with self._control:
                self._stored = self._stored and stored.model_copy(
                    update={"state": "fitted", "model": model_id}
                )
                self.disconnect()
                self._save_counts()
            self._progress = Progress(
                quality=self._folder.models.describe(model_id).quality, still_improving=None
            )
        return model_id

    def tick(self) -> None:
        """Assess the trials so far, in the background, if there are new ones and it is time."""
        trials, stored = sum(self._counts), self._stored
        due = trials != self._assessed and time.monotonic() > self._next_assessment
        if stored and due and self.state == "collecting" and min(self._counts) >= MIN_TRIALS:
            self._assessed, self._next_assessment = trials, float("inf")
            threading.Thread(target=self._assess, args=(stored.settings,), daemon=True).start()

    def status(self) -> CalibrationStatus:
        """Return the counts and the quality so far."""
        stored, progress, (nontargets, targets) = self._stored, self._progress, self._counts
        known = progress if isinstance(progress, Progress) else None
        return CalibrationStatus(
            state=self.state,
            detector=stored.settings.detector if stored else None,
            targets=targets,
            nontargets=nontargets,
            refused=self._refused,
            can_fit=min(targets, nontargets) >= MIN_TRIALS and not self._fitting,
            auc=known.quality.auc if known else None,
            auc_interval=known.quality.auc_interval if known else None,
            still_improving=known.still_improving if known else None,
            advice=self.problem or _advice(self.state, min(targets, nontargets), progress),
            model=stored.model if stored else None,
        )

    def _count(self, result: Result) -> None:
        label = result.stimulus.label
        if self._spool and label is not None and result.order >= self._first_order:
            self._counts[label] += result.has_epoch
            self._refused += not result.has_epoch
        if self._fitting and not self._loop.pending:
            self._finished_epoch.set()

    @contextmanager
    def _fit_turn(self) -> Iterator[StoredCalibration]:
        with self._control:
            if not (stored := self._stored):
                raise ConflictError("There is no calibration to fit. Start one with POST .../calibration.")
            if self._fitting:
                raise ConflictError("A fit is running. Wait for it to end.")
            self._fitting = True
        try:
            yield stored
        finally:
            self._fitting = False

    def _await_last_epochs(self) -> None:
        self._finished_epoch.clear()
        if self._spool and self._loop.pending:
            self._finished_epoch.wait(self._settings.calibration.window[1] + _LAST_EPOCHS_SECONDS)

    def _parts(self) -> list[Path]:
        if spool := self._spool:
            spool.flush()
            if spool.error:
                raise StorageError(f"{spool.error} Then fit again: the trials are held in memory.")
        return self._folder.calibration_parts(self._name)

    def _job_settings(
        self, calibration: CalibrationSettings, target: tuple[str, ...] = (), nontarget: tuple[str, ...] = ()
    ) -> SessionSettings:
        used = self._loop.marker_map
        markers = {"map": used.table, "dialect": used.dialect, "target": target, "nontarget": nontarget}
        return SessionSettings(markers=_validated(MarkerSettings, markers), calibration=calibration)

    def _assess(self, calibration: CalibrationSettings) -> None:
        started, counts = time.monotonic(), self._counts
        try:
            self._save_counts()
            priors = self._resources.prior_paths(calibration.prior)
            progress = self._resources.helper.run(
                "progress", self._parts(), self._job_settings(calibration), priors
            )
        except RefusalError as refusal:
            progress = refusal
        except Exception as error:  # Otherwise the progress would stop for good, and nobody be told.
            log.exception("Internal error while assessing a calibration.")
            progress = RefusalError(f"The last estimate failed with {error!r}. Please report it.")
        if counts is self._counts and self.state == "collecting":  # It has not been discarded since.
            self._progress = progress
        now = time.monotonic()
        self._next_assessment = now + min(max(_PROGRESS_SECONDS, now - started), 10 * _PROGRESS_SECONDS)

    def _save(self, stored: StoredCalibration) -> None:
        stored = stored.model_copy(update={"nontargets": self._counts[0], "targets": self._counts[1]})
        self._folder.save_calibration(self._name, stored)
        self._stored = stored

    def _save_counts(self) -> None:
        with self._control, suppress(StorageError):  # The counts are for show: a fit counts from the files.
            if self._stored:
                self._save(self._stored)


def _changed(base: CalibrationSettings, request: CalibrationSettings) -> CalibrationSettings:
    """Return `base` with the settings that the request gave. Another detector drops the old one's params."""
    given = request.model_dump(include=request.model_fields_set & set(CalibrationSettings.model_fields))
    fresh: dict[str, Any] = {"params": {}} if given.get("detector", base.detector) != base.detector else {}
    return _validated(CalibrationSettings, base.model_dump() | fresh | given)


def _validated(kind: type[Section], values: dict[str, Any]) -> Any:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise RefusalError(explain(error.errors())) from None


def _advice(state: str, fewest: int, progress: Progress | RefusalError | None) -> str:
    if state != "collecting":
        return {
            "idle": "Start a calibration, then run a task with target and nontarget markers.",
            "fitting": "Fitting. Scoring goes on meanwhile.",
            "fitted": "Done. Fit again with other settings, resume to add trials, or start afresh.",
        }[state]
    if fewest < MIN_TRIALS:
        return f"Keep going: a fit needs at least {MIN_TRIALS} targets and {MIN_TRIALS} non-targets."
    if not isinstance(progress, Progress):
        return str(progress or "Keep going: the first estimate is on its way.")
    if not progress.quality.above_chance:
        return "Keep going: no better than chance so far. If that lasts, check electrodes and markers."
    return {
        True: "A fit would work now, and more trials are still helping.",
        False: "More trials no longer help much. Fit now.",
        None: "A fit would work now. It is not yet clear whether more trials help.",
    }[progress.still_improving]
