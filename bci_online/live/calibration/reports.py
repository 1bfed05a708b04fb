"""The reports of a session's calibration: a preview of its trials, and that of its last fit."""

import math
import threading
import time
from contextlib import suppress
from dataclasses import replace

from bci_online.core.errors import ConflictError, RefusalError
from bci_online.live.calibration.orders import FitOrders
from bci_online.live.calibration.trials import CalibrationTrials
from bci_online.live.workers.pool import JobGroup
from bci_online.storage.registry import ModelRegistry

_KEEP_AFTER_SECONDS = 45.0  # By then a fit is likely to be the one that stays.
_PREVIEW = "This is a preview of the trials so far. No such model has been stored."


class CalibrationReports:
    """Has a worker process draw the reports. Any thread may call its methods."""

    def __init__(
        self, trials: CalibrationTrials, orders: FitOrders, jobs: JobGroup, models: ModelRegistry
    ) -> None:
        self._trials = trials
        self._orders = orders
        self._jobs = jobs
        self._models = models
        self._drawing = threading.Lock()
        self._keep_at = math.inf
        self._preview: tuple[object, bytes] | None = None  # What it is of, and the page.

    def latest(self) -> bytes:
        """Return the report of the last fit or, until there is one, of the trials so far."""
        if not (stored := self._trials.stored):
            raise ConflictError("There is no calibration. Start one first.")
        if stored.state == "fitted" and stored.model and stored.model in self._models:
            return self.of_model(stored.model)
        with self._jobs.turn("request") as job, self._drawing:
            settings, preview = self._orders.settings(stored), self._preview
            subject = stored.started, stored.tally(), settings
            if not (preview and preview[0] == subject):
                order = self._orders.order(stored, settings)
                page = job.run("preview", replace(order, warnings=(_PREVIEW, *order.warnings)))
                preview = self._preview = subject, page
            return preview[1]

    def has_trials_of(self, model_id: str) -> bool:
        """Tell whether this model is the last that was fitted from the calibration."""
        stored = self._trials.stored
        return bool(stored and stored.model == model_id)

    def of_model(self, model_id: str) -> bytes:
        """Return a stored model's report, with the trials of its fit if it is this calibration's last."""
        with self._jobs.turn("request") as job, self._drawing:
            stored, order = self._trials.stored, None
            if stored and stored.model == model_id and stored.fitted_with:
                with suppress(RefusalError):  # A prior has been deleted since.
                    order = self._orders.order(
                        stored, stored.fitted_with, stored.fitted_mix, stored.fitted_sizes
                    )
            page: bytes = job.run("report", model_id, order, self._models.folder)
            return page

    def forget_preview(self) -> None:
        """Drop the preview, which may show somebody who has withdrawn."""
        self._preview = None

    def keep_soon(self) -> None:
        """Have the last fit's report written unasked, since the next calibration replaces its trials."""
        self._keep_at = time.monotonic() + _KEEP_AFTER_SECONDS

    def tick(self) -> None:
        """Start to write it, if it is due."""
        if time.monotonic() > self._keep_at and (stored := self._trials.stored) and stored.model:
            self._keep_at = math.inf
            threading.Thread(target=self._keep, args=(stored.model,), name="report", daemon=True).start()

    def _keep(self, model_id: str) -> None:
        with suppress(RefusalError):
            self.of_model(model_id)
