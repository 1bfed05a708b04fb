"""Calibration inside a running session: starting, pausing, fitting and discarding.

Its EEG and markers go to files of their own, which a worker process cuts with the same engine as
`calibrate`. So a fit costs the scoring nothing, and a calibration outlives a crash.
"""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime

from pylsl import local_clock

from bci_online.core import limits
from bci_online.core.errors import CancelledError, ConflictError, NotFoundError, RefusalError
from bci_online.core.settings import CalibrationSettings, SessionSettings
from bci_online.live.calibration import advice
from bci_online.live.calibration.estimator import CalibrationEstimator, Estimate, is_ready
from bci_online.live.calibration.orders import FitOrders, changed_settings
from bci_online.live.calibration.reports import CalibrationReports
from bci_online.live.calibration.trials import CalibrationTrials
from bci_online.live.calibration.views import (
    CalibrationStart,
    CalibrationState,
    CalibrationStatus,
    FitRequest,
)
from bci_online.live.resources import SharedResources
from bci_online.live.scoring.loop import ScoringLoop
from bci_online.live.workers.orders import Progress
from bci_online.live.workers.pool import Job, JobGroup
from bci_online.storage.calibrations import Origin, StoredCalibration

_LAST_EPOCHS_SECONDS = 1.0  # Beyond the window: how long a fit waits for the epochs that are under way.
_ABSENCE_MINUTES = 30  # After so long without EEG, somebody else may be wearing the headset.
_STOPPED = "the service was stopped"
_ABSENT = f"no EEG came for over {_ABSENCE_MINUTES} minutes"
_FIT_RUNNING = "A fit is running. Wait for it to end, or cancel it."


class SessionCalibration:
    """One session's calibration, from its start to its fit. Any thread may call its methods.

    `settings` gives the session's present settings, and `discarded` is called when the trials have gone.
    """

    def __init__(
        self,
        name: str,
        settings: Callable[[], SessionSettings],
        loop: ScoringLoop,
        resources: SharedResources,
        discarded: Callable[[], None],
    ) -> None:
        self._discarded = discarded
        self._name = name
        self._settings = settings
        self._defaults = self._settings().calibration  # As they were when the calibration last looked.
        self._loop = loop
        self._resources = resources
        self._files = resources.folder.calibration(name)
        self._trials = CalibrationTrials(self._files, self._files.load(self._defaults), loop)
        self._orders = FitOrders(name, settings, loop, self._trials, resources)
        self._jobs = JobGroup(resources.workers)
        self._control = threading.RLock()
        self._stream = Origin()  # The connected one.
        self._closed = False
        self.reports = CalibrationReports(self._trials, self._orders, self._jobs, resources.folder.models)
        if (interrupted_at := self._files.interrupted_at()) is None:
            self._pause(_STOPPED)
        elif time.time() - interrupted_at > 60 * _ABSENCE_MINUTES:
            self._pause(_ABSENT)
        self._estimator = CalibrationEstimator(self._trials, self._orders, loop, self._jobs)
        self.settings_changed()

    @property
    def state(self) -> CalibrationState:
        """``idle``, ``collecting``, ``paused``, ``fitting`` or ``fitted``. It never waits."""
        stored = self._trials.stored
        return "fitting" if self._jobs.running("fit") else stored.state if stored else "idle"

    @property
    def priors(self) -> tuple[str, ...]:
        """The priors that the calibration names. It never waits."""
        stored = self._trials.stored
        return stored.settings.prior if stored else ()

    @property
    def counting(self) -> bool:
        """Whether the counts are being taken from the files again."""
        return self._estimator.counting

    @property
    def warnings(self) -> list[str]:
        """What the session's user should know: that the calibration is paused, or that a file is damaged."""
        if not (stored := self._trials.stored):
            return []
        damaged = [problem for name in stored.parts if (problem := self._estimator.problems.get(name))]
        return [advice.pause_notice(stored), *damaged] if stored.state == "paused" else damaged

    def status(self) -> CalibrationStatus:
        """Return the counts and the quality so far."""
        counting = self.counting  # First, so that stale counts are never called final.
        if not (stored := self._trials.stored):
            prior = list(self._settings().calibration.prior)
            missing = self._resources.missing_priors(prior)
            return advice.IDLE.model_copy(update={"prior": prior, "missing_priors": missing})
        status = advice.describe(self.state, stored, self._estimate(stored))
        recordings = sorted({part.recording for part in stored.parts.values() if part.recording})
        facts = {
            "counting": counting,
            "same_source": self._stranger(stored) is None,
            "own": [*self.own_models(), *recordings],
            "advice": self._trials.disk_problem or status.advice,
            "missing_priors": self._resources.missing_priors(stored.settings.prior),
        }
        return status.model_copy(update=facts)

    def own_models(self) -> list[str]:
        """Return the stored models that hold this calibration's trials."""
        stored = self._trials.stored
        return self._resources.folder.models.descendants(stored.models if stored else ())

    def start(self, request: CalibrationStart) -> None:
        """Begin to collect labelled trials, afresh or in addition to those that there are."""
        base = stored.settings if request.resume and (stored := self._trials.stored) else None
        self._check_priors(base or self._settings().calibration, request)
        with self._control:
            self._check_open()
            stored = self._trials.stored
            if self.state in ("collecting", "fitting"):
                raise ConflictError("A calibration is under way. Fit it, or discard it.")
            if stored and stored.state == "paused" and not request.resume:
                raise ConflictError(f"{advice.pause_notice(stored)} To resume, start it with `resume`.")
            earlier = stored if request.resume else None
            base = earlier.settings if earlier else self._settings().calibration
            settings = changed_settings(base, request.model_dump(exclude_unset=True))
            if not earlier:
                self.discard()
                earlier = StoredCalibration(state="collecting", settings=settings, started=datetime.now(UTC))
            handed = earlier.handed_to(self._origin(earlier), request.mix)
            self._trials.begin(handed.model_copy(update={"state": "collecting", "settings": settings}))
            self._estimator.reset(self._estimator.estimate if handed.tally() == earlier.tally() else None)
            self._resources.workers.warm()
            self._collect()

    def change(self, request: CalibrationSettings) -> None:
        """Change the calibration's own settings, such as its priors. Its trials stay."""
        self._check_priors(self._existing().settings, request)
        with self._control:
            self._check_open()
            changes = request.model_dump(exclude_unset=True)
            self._trials.update(settings=changed_settings(self._existing().settings, changes))
            self._estimator.reset()

    def stop_jobs_with(self, participant: str) -> None:
        """End the running jobs, if they may be working with this participant's data."""
        stored = self._trials.stored
        if stored and (self._orders.has_priors or self._files.parts_of(stored, participant)):
            self._jobs.cancel()

    def replace_files(self, successors: Mapping[str, str | None]) -> None:
        """Put other models or recordings, or none, wherever the calibration names these."""
        with self._control:
            if stored := self._trials.stored:
                new = stored.renamed(successors)
                self._trials.update(**{key: value for key, value in new if value != getattr(stored, key)})
                if stored.settings.prior and successors:
                    self._estimator.reset()

    def erase(self, participant: str) -> None:
        """Delete all that the calibration has of a participant."""
        with self._control:
            self.reports.forget_preview()
            if not self._closed and self._trials.erase(participant):
                self._estimator.reset()

    def discard(self) -> None:
        """Delete the calibration's trials. The session's recording keeps them."""
        with self._control:
            self._check_open()
            if self._jobs.running("fit"):
                raise ConflictError(_FIT_RUNNING)
            self._pause("its files could not be deleted")
            self._jobs.cancel()  # Windows cannot delete what a worker has open.
            self._trials.forget()
            self._estimator.reset()
            self._discarded()

    def connect(self, source_id: str = "") -> None:
        """Go on with the stream that the engine is now for, unless it may be somebody else's."""
        with self._control:
            self.disconnect()
            self._stream = Origin(stream=self._loop.layout.name, source_id=source_id)
            self.settings_changed()

    def disconnect(self) -> None:
        """Close the present file, before the stream or the engine is replaced."""
        with self._control:
            self._trials.close_part()
            self._stream = Origin()

    def settings_changed(self) -> None:
        """Follow the session's settings, and pause if they name another participant."""
        with self._control:
            before, self._defaults = self._defaults, self._settings().calibration
            if self._closed or not (stored := self._trials.stored):
                return
            if changes := {key: value for key, value in self._defaults if value != getattr(before, key)}:
                self._trials.update(settings=changed_settings(stored.settings, changes))
            if (reason := self._stranger(stored)) and stored.tally().trials:
                self._pause(reason)
            self._collect()
            self._estimator.wake()

    def tick(self) -> None:
        """Save the counts, and pause a calibration that has been left running. Call it every second."""
        with self._control:
            if self._trials.seconds > 3600 * limits.MAX_CALIBRATION_HOURS:
                self._pause(f"it has run for {limits.MAX_CALIBRATION_HOURS:g} hours")
            stored, silence = self._trials.stored, local_clock() - self._loop.last_chunk_at
            if stored and stored.tally().trials and silence > 60 * _ABSENCE_MINUTES:
                self._pause(_ABSENT)
            self._trials.update()
            self.reports.tick()

    def close(self) -> None:
        """End any job, close the present file, and leave the calibration paused for the next start."""
        self._estimator.stop()
        self._jobs.close()
        with self._control:
            self._pause(_STOPPED)
            self._trials.close()
            self._closed = True

    def fit(self, request: FitRequest) -> str:
        """Fit in a worker process, and return the stored model's id. After a refusal, collecting goes on."""
        with self._fit_turn() as job:
            settings = self._orders.settings(self._existing(), request)
            self._resources.prior_paths(settings.calibration.prior)
            deadline = time.monotonic() + settings.calibration.window[1] + _LAST_EPOCHS_SECONDS
            while self._trials.is_open and self._loop.pending and time.monotonic() < deadline:
                if job.cancelled.wait(0.02):
                    break
            stored, models = self._existing(), self._resources.folder.models
            order = self._orders.order(stored, settings, request.mix)
            model_id: str = job.run("fit", order, models.folder)
            with self._control:
                if job.cancelled.is_set():
                    raise CancelledError("The fit was cancelled. Nothing was changed.")
                self._trials.close_part()
                self._trials.update(
                    state="fitted",
                    model=model_id,
                    models=(*stored.models, model_id),
                    fitted_with=settings,
                    fitted_mix=request.mix,
                    fitted_sizes=dict(order.sizes),
                )
                self.reports.keep_soon()
        return model_id

    def cancel_fit(self) -> None:
        """End the running fit. The trials stay, and so does the active model."""
        if not self._jobs.cancel("fit"):
            raise ConflictError(
                "No fit is running. The calibration's state tells whether one has just ended."
            )

    def _check_open(self) -> None:
        if self._closed:
            raise NotFoundError(f"The session {self._name} has closed. Open it again.")

    def _check_priors(self, base: CalibrationSettings, request: CalibrationSettings) -> None:
        """Refuse priors with which the fit would fail, before anybody sits through the trials."""
        settings = changed_settings(base, request.model_dump(exclude_unset=True))
        if paths := self._resources.prior_paths(settings.prior):
            channels = self._loop.layout.eeg_labels if self._stream.stream is not None else ()
            with self._jobs.turn("request") as job:
                job.run("check_priors", paths, settings, channels)

    def _estimate(self, stored: StoredCalibration) -> Estimate:
        """Return the latest estimate or, once it is fitted, the model's own quality."""
        if stored.state == "fitted" and stored.model:
            with suppress(RefusalError, OSError):
                model = self._resources.folder.models.describe(stored.model)
                progress = Progress(model.quality, priors=model.provenance.people)
                return Estimate(progress, stored.tally(stored.fitted_mix).trials, is_ready(model.quality))
        return self._estimator.estimate

    def _existing(self) -> StoredCalibration:
        if not (stored := self._trials.stored):
            raise ConflictError("There is no calibration. Start one first.")
        return stored

    def _origin(self, stored: StoredCalibration) -> Origin:
        """Return whose EEG comes now. Until a stream connects, it is taken to be the calibration's."""
        stream = self._stream if self._stream.stream is not None else stored.owner or self._stream
        return stream.model_copy(update={"participant": self._settings().participant})

    def _stranger(self, stored: StoredCalibration) -> str | None:
        """Say how the session's EEG differs from the calibration's, if it does."""
        present, owner = self._origin(stored), stored.owner
        if owner and owner.stream is not None and not present.has_stream_of(owner):
            return "the session has another stream now"
        just_named = owner and owner.participant is None and self._trials.is_open
        if owner and not (just_named or present.has_participant_of(owner)):
            return "the session has another participant now"
        return None

    def _collect(self) -> None:
        """If the calibration is collecting, see that the present stream's EEG goes to a file of its own."""
        if not ((stored := self._trials.stored) and stored.state == "collecting"):
            return
        origin = self._origin(stored)
        if not (stored.owner and stored.owner.matches(origin)):
            if stored.owner and stored.owner.participant:  # Else the present file just gets a name.
                self._trials.close_part()
            self._trials.hand_to(origin)
        if self._stream.stream is not None:
            settings = self._orders.settings(self._existing())
            self._trials.open_part(origin, settings, self._resources.folder.recordings.present(self._name))
            self._trials.update(markers=settings.markers)

    def _pause(self, reason: str) -> None:
        if (stored := self._trials.stored) and stored.state == "collecting":
            self._trials.close_part()
            self._trials.update(state="paused", pause=reason)

    @contextmanager
    def _fit_turn(self) -> Iterator[Job]:
        with ExitStack() as stack:
            with self._control:
                self._check_open()
                self._existing()
                if self._jobs.running("fit"):
                    raise ConflictError(_FIT_RUNNING)
                job = stack.enter_context(self._jobs.turn("fit"))
            yield job
