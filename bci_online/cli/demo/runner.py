"""Runs a demo: a simulated person does a task, over real LSL and through the real service.

LSL reads its config once, so nothing that imports pylsl is imported before `run_demo` has confined it.
"""

import logging
import os
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from bci_online.cli.demo.script import AMPLITUDE, PATIENCE_SECONDS
from bci_online.client import Client, Result
from bci_online.core.errors import RefusalError
from bci_online.sources.lsl.config import is_loopback_only
from bci_online.sources.lsl.loopback import confine_to_loopback

if TYPE_CHECKING:
    from bci_online.service.server import Server
    from bci_online.sources.simulator.live import LiveHeadset

_CLOSING_SECONDS, _POLL_SECONDS = 1.0, 0.05
_ENGINE = "from bci_online.engine.warmup import warm_up; warm_up()"
_KERNEL = "from bci_online.cli.demo.runner import compile_kernel; compile_kernel()"


def run_demo(
    task: str, end: float, stop: Callable[[], bool], show: Callable[[Result], None], browser: bool
) -> None:
    """Run `task` until `end` on the monotonic clock, or until `stop()`. Scored results go to `show`."""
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
            client = cleanup.enter_context(Client(server.url, timeout=PATIENCE_SECONDS))
            script = import_module(f"{__package__}.{task}").Demo
            script(client, headset, server, end, browser).watch(goes_on, show)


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


def _headset(name: str) -> "LiveHeadset":
    from bci_online.sources.simulator import Headset
    from bci_online.sources.simulator.live import LiveHeadset

    return LiveHeadset(name, Headset(amplitude=AMPLITUDE))
