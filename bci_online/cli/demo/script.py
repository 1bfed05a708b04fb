"""What the simulated person does in any demo: connect, calibrate, and then go on with the task."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, ClassVar

from bci_online.cli.browser import open_browser
from bci_online.client import Client, ClientError, Result
from bci_online.core.errors import RefusalError

if TYPE_CHECKING:
    from bci_online.service.server import Server
    from bci_online.sources.simulator import Step
    from bci_online.sources.simulator.live import LiveHeadset

AMPLITUDE = 2.0  # A clearer response than most people have, so that seconds of calibration are enough.
PATIENCE_SECONDS, READING_SECONDS = 60.0, 4.0
_LONGEST_CALIBRATION, _SHORTEST_CALIBRATION, _FIT_SECONDS = 20.0, 6.0, 3.0
_READY_POLL_SECONDS = 0.3

log = logging.getLogger(__name__)


class Script(threading.Thread):
    """What the simulated person does. It never ends by itself, and is left behind when the demo closes.

    Each task is a module of this folder, whose `Demo` is a subclass.

    Attributes
    ----------
    paradigm, while_calibrating, calibration
        The simulator's paradigm to calibrate with, what the person does in it, and the settings of the fit.
    recording_seconds
        The length of a recording to fit on, if there is no time to calibrate live.
    page
        The path that the browser opens.
    """

    paradigm: ClassVar[str]
    while_calibrating: ClassVar[str]
    calibration: ClassVar[dict[str, Any]] = {"early": True}
    recording_seconds: ClassVar[float] = 30.0
    page: ClassVar[str] = ""

    def __init__(
        self, client: Client, headset: "LiveHeadset", server: "Server", end: float, browser: bool
    ) -> None:
        super().__init__(name="demo", daemon=True)
        self._failure: Exception | None = None
        self._client, self._headset, self._server = client, headset, server
        self._end, self._browser = end, browser

    def calibration_steps(self) -> Iterable["Step"]:
        """Return the stimuli of a live calibration."""
        from bci_online.sources.simulator import schedule

        return schedule(self.paradigm)

    def is_calibrated(self) -> bool:
        """Tell whether a live calibration may end before its time is up."""
        return False

    def perform(self) -> None:
        """Do the task with the fitted model, without end."""
        raise NotImplementedError

    def watch(self, goes_on: Callable[[], bool], show: Callable[[Result], None]) -> None:
        """Start the script, and show its scores for as long as the demo goes on."""
        if _calibration_seconds(self._end):
            self._server.manager.resources.workers.warm()  # Now, so that the first estimate comes soon.
        self.start()
        try:
            while goes_on():
                if self._failure:
                    raise self._failure
                for result in self._client.results.poll():
                    if result.status == "ok":
                        show(result)
        except ClientError as error:
            raise RefusalError(f"The demo cannot go on. {error}") from None

    def run(self) -> None:
        """Do it all, and keep any failure for `watch`."""
        try:
            self._connect()
            if seconds := _calibration_seconds(self._end):
                self._calibrate(seconds)
            else:
                self._calibrate_on_recording()
            self.perform()
        except Exception as error:  # noqa: BLE001 - `watch` raises it, unless the demo has closed
            self._failure = error

    def _connect(self) -> None:
        self._client.wait_until_running()
        log.info("A simulated headset is streaming over LSL. The dashboard is at %s", self._server.url)
        if self._browser:
            open_browser(self._server.url + self.page)

    def _calibrate(self, seconds: float) -> None:
        log.info("Calibrating for up to %.0f s: the simulated person %s.", seconds, self.while_calibrating)
        self._client.start_calibration(**self.calibration)
        self._headset.run_schedule(self.calibration_steps())
        end = time.monotonic() + seconds
        while time.monotonic() < end and not self.is_calibrated():
            time.sleep(_READY_POLL_SECONDS)
        self._headset.run_schedule(())
        model = self._client.fit()
        log.info(
            "Fitted %s on %d targets: AUC %.2f (95%% interval %.2f to %.2f).",
            model["detector"], model["quality"]["targets"], model["auc"], *model["auc_interval"],
        )  # fmt: skip

    def _calibrate_on_recording(self) -> None:
        from bci_online.core.settings import SessionSettings
        from bci_online.pipeline.epochs import cut_recordings
        from bci_online.pipeline.fitting import calibrate
        from bci_online.sources.simulator import simulate_recording

        settings = SessionSettings.model_validate({"calibration": self.calibration})
        recording = simulate_recording(self.paradigm, self.recording_seconds, amplitude=AMPLITUDE)
        model = calibrate(cut_recordings([recording], settings), settings).model
        self._server.manager.folder.models.add(model)
        self._client.swap(model.id)
        log.info(
            "No time to calibrate live. Fitted %s on a recording of the simulated person: AUC %.2f.",
            model.info.detector, model.info.quality.auc,
        )  # fmt: skip


def _calibration_seconds(end: float) -> float:
    """Return the longest time to calibrate, so that as long is left for the task; 0 if that is too short."""
    seconds = min(_LONGEST_CALIBRATION, (end - time.monotonic() - _FIT_SECONDS) / 2)
    return seconds if seconds >= _SHORTEST_CALIBRATION else 0.0
