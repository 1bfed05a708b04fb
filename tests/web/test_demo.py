import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pylsl
import pytest

from bci_online.sources.lsl.config import is_loopback_only
from bci_online.sources.lsl.loopback import write_loopback_config
from tests.helpers import rows, wait_for
from tests.processes import run

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

_OWN_LINES = (
    "Starting",
    "A simulated",
    "Calibrating",
    "Fitted",
    "No time",
    "The simulated",
    "Letter",
    "Word",
    "Spelled",
    "After",
    "Ranked",
    "Promised",
    "Step",
    "Seen",
)


class Demo:
    def __init__(self, folder, process):
        self.folder, self.process = folder, process

    def said(self, pattern):
        def found():
            assert self.process.poll() is None, self.read("err")
            return re.search(pattern, self.read("err"))

        return wait_for(found)

    def read(self, name):
        return (self.folder / name).read_text()

    def stream_is_visible(self):
        url = self.said(r"http://127\.0\.0\.1:\d+")[0]
        name = httpx.get(f"{url}/v1/sessions/main", trust_env=False, timeout=60).json()["eeg"]["name"]
        return bool(pylsl.resolve_byprop("name", name, timeout=2))

    def check_clean_end(self, end):
        children = psutil.Process(self.process.pid).children(recursive=True)
        end()
        assert self.process.wait(60) == 0
        wait_for(lambda: not any(map(_alive, children)))
        assert [line for line in self.read("err").splitlines() if not line.startswith(_OWN_LINES)] == []
        assert list((self.folder / "tmp").iterdir()) == []


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def running(folder, calibration_seconds, *options, **env):
    """Run `demo` with so long to calibrate. What --seconds would leave for that depends on the machine."""
    patch = f"script._LONGEST_CALIBRATION = {calibration_seconds}"
    code = f"from bci_online.cli import main; from bci_online.cli.demo import script; {patch}; main()"
    command = [sys.executable, "-c", code, "demo", *options]
    (folder / "tmp").mkdir()
    env = os.environ | env | {"TMPDIR": str(folder / "tmp")}
    with (folder / "out").open("w") as out, (folder / "err").open("w") as err:
        process = subprocess.Popen(command, stdout=out, stderr=err, env=env, start_new_session=True)
    try:
        yield Demo(folder, process)
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module", autouse=True)
def plain_demo(tmp_path_factory):
    """`demo` with no options. It calibrates while the other tests run. Its browser notes the address."""
    folder = tmp_path_factory.mktemp("demo")
    browser = f"sh -c 'echo $1 > \"$0\"' '{folder / 'opened'}' %s"
    with running(folder, 10, BROWSER=browser) as demo:
        yield demo


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("machine", "link"),
        ("KnownPeers = {127.0.0.1}", "KnownPeers = {127.0.0.1, lab-pc}"),
        ("ListenAddress = 127.0.0.1\n", ""),
        ("[lab]", "AddressesOverride = {224.0.0.183}\n[lab]"),
        ("[lab]", "ResolveScope = machine\n[lab]"),
        ("[multicast]", " [multicast]"),
        ("[log]", "# a comment\n[log]"),
        ("-2", ""),
    ],
)
def test_only_a_plain_loopback_config_is_trusted(tmp_path, old, new):
    path = write_loopback_config(tmp_path)
    assert is_loopback_only(path)
    path.write_text(path.read_text().replace(old, new))
    assert not is_loopback_only(path)
    assert not is_loopback_only(Path())


def test_seconds_are_checked_and_bound_the_run():
    assert "above 0" in run("demo", "--seconds", 0).stderr
    assert "pictures" in run("demo", "--task", "chess").stderr
    ended = run("demo", "--seconds", 0.5, "--no-browser")
    assert (ended.returncode, ended.stdout) == (0, "")
    assert "Give more --seconds" in ended.stderr


def test_short_of_time_it_still_scores_and_with_a_doubtful_config_it_uses_its_own(tmp_path):
    doubtful = tmp_path / "doubtful.cfg"  # Loopback all the same, should the demo wrongly keep it.
    doubtful.write_text(Path(os.environ["LSLAPICFG"]).read_text() + "[tuning]\nTimeProbeCount = 8\n")
    with running(tmp_path, 0, "--no-browser", "--task", "pictures", LSLAPICFG=str(doubtful)) as demo:
        demo.said("No time to calibrate live")
        assert not demo.stream_is_visible()
        wait_for(lambda: rows(demo.read("out")))
        demo.said("After 50 showings")
        demo.check_clean_end(demo.process.terminate)


def test_it_catches_errors(tmp_path):
    with running(tmp_path, 0, "--no-browser", "--task", "errors") as demo:
        demo.said("Promised: .* 10% false alarms")
        demo.said("Step wrong: .* undone")
        demo.check_clean_end(demo.process.terminate)


def test_it_calibrates_opens_the_dashboard_types_and_ends_at_ctrl_c(plain_demo):
    demo = plain_demo
    url = demo.said(r"http://127\.0\.0\.1:\d+")[0]
    wait_for(demo.stream_is_visible)
    assert float(demo.said(r"Fitted .* AUC (\d\.\d+)")[1]) > 0.8
    demo.said("Letter H:")
    typed = httpx.get(f"{url}/v1/sessions/main/selection", trust_env=False, timeout=60).json()["settings"]
    assert (typed["language"], typed["learn"]) == ("en", True)
    assert demo.read("opened").strip() == url
    demo.check_clean_end(lambda: os.killpg(demo.process.pid, signal.SIGINT))  # As a terminal sends it.
    scores = rows(demo.read("out"))
    target, nontarget = (
        [float(row["score"]) for row in scores if row["marker"].startswith(kind)] for kind in ("t", "n")
    )
    assert sum(target) / len(target) > sum(nontarget) / len(nontarget)
