"""The demo: a simulated person calibrates and types, over real LSL and through the real service.

LSL reads its config once, so nothing that imports pylsl is imported before `run_demo` has confined it.
"""

import logging
import os
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from bci_online.cli.browser import open_browser
from bci_online.client import Client, ClientError, Result
from bci_online.core.errors import RefusalError
from bci_online.sources.lsl.config import is_loopback_only
from bci_online.sources.lsl.loopback import confine_to_loopback

if TYPE_CHECKING:
    from bci_online.service.server import Server
    from bci_online.sources.simulator.live import LiveHeadset

_SENTENCES = ("HELLO WORLD, I AM TYPING WITH MY BRAIN.", "THE P300 TELLS WHICH KEY I WANT.")
_KEYS, _SHAPE, _SUGGESTIONS = (
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ_<0123456789.,?'",
    (7, 7),
    7,
)  # As on the stimulus page.
_AMPLITUDE = 2.0  # A clearer response than most people have, so that seconds of calibration are enough.
_ROUNDS = 15
_LONGEST_CALIBRATION, _SHORTEST_CALIBRATION, _FIT_SECONDS = 20.0, 6.0, 3.0
_CLOSING_SECONDS, _READING_SECONDS, _POLL_SECONDS = 1.0, 4.0, 0.05
_PATIENCE_SECONDS, _RECORDING_SECONDS, _READY_POLL_SECONDS = 60.0, 30.0, 0.3
_TEXT = "/v1/sessions/main/text"
_ENGINE = "from bci_online.engine.warmup import warm_up; warm_up()"
_KERNEL = "from bci_online.cli.demo_script import compile_kernel; compile_kernel()"

log = logging.getLogger(__name__)


def run_demo(end: float, stop: Callable[[], bool], show: Callable[[Result], None], browser: bool) -> None:
    """Run until `end` on the monotonic clock, or until `stop()`. Each scored result goes to `show`."""
    end -= _CLOSING_SECONDS

    def goes_on() -> bool:
        time.sleep(_POLL_SECONDS)
        return not stop() and time.monotonic() < end

    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="bci-online-demo-")))
        if not is_loopback_only(Path(os.environ.get("LSLAPICFG", ""))):
            confine_to_loopback(folder)
        engine, _ = (cleanup.enter_context(_compiling(code)) for code in (_ENGINE, _KERNEL))
        import_module("bci_online.service.server")  # Meanwhile.
        while engine.poll() is None and goes_on():
            pass
        if goes_on():
            name = f"Simulator-{uuid.uuid4().hex[:4]}"
            headset = cleanup.enter_context(
                _headset(name)
            )  # It outlives the service, or liblsl logs its loss.
            server = cleanup.enter_context(_serving(name, folder / "data"))
            client = cleanup.enter_context(Client(server.url, timeout=_PATIENCE_SECONDS))
            _Script(client, headset, server, end, browser).watch(goes_on, show)


def compile_kernel() -> None:
    """Compile the default detector's kernel, so that the first fit need not."""
    import numpy as np

    from bci_online.engine.kernels import make_scorer
    from calibration import make_detector

    noise = np.random.default_rng(0).standard_normal((40, 2, 80))
    make_scorer(make_detector(sfreq=100).fit(noise, np.arange(40) % 2).compile())


@contextmanager
def _compiling(code: str) -> Iterator["subprocess.Popen[bytes]"]:
    """Fill numba's cache in another process: it overlaps with this one's start, and can be cut short."""
    command = [sys.executable, "-P", "-c", code]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def _serving(stream: str, folder: Path) -> Iterator["Server"]:
    from bci_online.core.settings import Config
    from bci_online.service.server import Server

    def server_on(port: int) -> Server:
        settings = {"eeg": stream, "markers": f"{stream}-markers", "record": False}
        return Server(Config.model_validate(settings | {"server": {"port": port, "data_dir": folder}}))

    logging.getLogger("bci_online.live").setLevel(logging.WARNING)
    with ExitStack() as cleanup:
        try:
            server = cleanup.enter_context(server_on(Config().server.port))
        except RefusalError:
            server = cleanup.enter_context(server_on(0))
        yield server


def _calibration_seconds(end: float) -> float:
    """Return the longest time to calibrate, so that as long is left to type; 0 if that would be too short."""
    seconds = min(_LONGEST_CALIBRATION, (end - time.monotonic() - _FIT_SECONDS) / 2)
    return seconds if seconds >= _SHORTEST_CALIBRATION else 0.0


def _headset(name: str) -> "LiveHeadset":
    from bci_online.sources.simulator import Headset
    from bci_online.sources.simulator.live import LiveHeadset

    return LiveHeadset(name, Headset(amplitude=_AMPLITUDE))


class _Script(threading.Thread):
    """What the simulated person does. It never ends by itself, and is left behind when the demo closes."""

    def __init__(
        self, client: Client, headset: "LiveHeadset", server: "Server", end: float, browser: bool
    ) -> None:
        super().__init__(name="demo", daemon=True)
        self._failure: Exception | None = None
        self._client, self._headset, self._server = client, headset, server
        self._end, self._browser = end, browser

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
        try:
            self._connect()
            if seconds := _calibration_seconds(self._end):
                self._calibrate(seconds)
            else:
                self._calibrate_on_recording()
            self._start_typing()
            for sentence in cycle(_SENTENCES):
                self._type(sentence)
        except Exception as error:  # noqa: BLE001 - `watch` raises it, unless the demo has closed
            self._failure = error

    def _connect(self) -> None:
        self._client.wait_until_running()
        log.info("A simulated headset is streaming over LSL. The dashboard is at %s", self._server.url)
        if self._browser:
            open_browser(self._server.url)

    def _calibrate(self, seconds: float) -> None:
        from bci_online.sources.simulator import schedule

        log.info("Calibrating for up to %.0f s: the simulated person looks at given letters.", seconds)
        self._client.start_calibration(early=True)
        self._headset.run_schedule(schedule("speller", text="BRAIN", rounds=_ROUNDS))
        end = time.monotonic() + seconds
        while time.monotonic() < end and not self._client.calibration_status()["ready"]:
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

        settings = SessionSettings.model_validate({"calibration": {"early": True}})
        recording = simulate_recording("speller", _RECORDING_SECONDS, amplitude=_AMPLITUDE)
        model = calibrate(cut_recordings([recording], settings), settings).model
        self._server.manager.folder.models.add(model)
        self._client.swap(model.id)
        log.info(
            "No time to calibrate live. Fitted %s on a recording of the simulated person: AUC %.2f.",
            model.info.detector, model.info.quality.auc,
        )  # fmt: skip

    def _start_typing(self) -> None:
        self._client.start_selecting(
            grid="{}x{}".format(*_SHAPE),
            keys=_KEYS,
            suggestions=_SUGGESTIONS,
            language="en",
            learn=True,
            max_flashes=_ROUNDS * sum(_SHAPE),
        )

    def _type(self, sentence: str) -> None:
        log.info("The simulated person types: %s", sentence)
        typed, started = self._client.request("DELETE", _TEXT), time.monotonic()
        while typed["text"] != sentence:
            self._choose(_wanted_item(sentence, typed["text"], typed["suggestions"]), typed["suggestions"])
            typed = self._client.request("GET", _TEXT)
        self._headset.run_schedule(())
        rate = 60 * len(sentence) / (time.monotonic() - started)
        log.info(
            "Spelled %s (simulated, %.0f characters a minute). Watch at %s; Ctrl-C stops.",
            sentence, rate, self._server.url,
        )  # fmt: skip
        time.sleep(_READING_SECONDS)

    def _choose(self, index: int, suggestions: list[str]) -> None:
        """Flash until the service chooses. The flashes are labelled for the plots; it never reads labels."""
        import numpy as np

        from bci_online.sources.simulator.paradigms import one_selection

        self._headset.run_schedule(one_selection(_SHAPE, index, _ROUNDS, np.random.default_rng()))
        choice = self._client.selections.get(_PATIENCE_SECONDS)
        kind, key = "Letter" if choice.item <= len(_KEYS) else "Word", [*_KEYS, *suggestions][choice.item - 1]
        log.info("%s %s: %.1f%% after %d flashes.", kind, key, 100 * choice.confidence, choice.flashes)


def _wanted_item(sentence: str, text: str, suggestions: list[str]) -> int:
    """Return the index of what to look at next: delete after a mistake, a whole word, or the next key."""
    if not sentence.startswith(text):
        return _KEYS.index("<")
    word, space, _ = sentence[text.rfind(" ") + 1 :].partition(" ")
    if space and word in suggestions:
        return len(_KEYS) + suggestions.index(word)
    return _KEYS.index(sentence[len(text)].replace(" ", "_"))
