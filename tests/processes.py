"""Starts `bci-online` in a process of its own, without paying for its imports each time.

Loading the libraries and kernels takes a service or a worker about three seconds, and the tests start more
than a hundred. So on Linux they are forked from a process that has loaded them once. A test of the start or
the end of a process asks for a `fresh` one, which is started just as a user's is.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from multiprocessing import forkserver
from pathlib import Path

from bci_online.live.workers import process as workers

COMMAND = [sys.executable, "-m", "bci_online"]
_FORKS = sys.platform == "linux" and sys.version_info < (3, 14)  # See `_command` for what must be checked.


def prepare():
    """Have the libraries loaded, and this process's workers forked too."""
    if _FORKS:
        multiprocessing.set_forkserver_preload(["tests.preloaded"])
        forkserver.ensure_running()
        workers.START_METHOD = "forkserver"


def start(arguments, out, err, fresh=False, **options):
    """Start a command that writes to these two files, and return its `Popen`, or what stands for one."""
    arguments = [*map(str, arguments)]
    for path in (out, err):
        Path(path).write_bytes(b"")
    if workers.START_METHOD == "forkserver" and not fresh and set(options) <= {"env"}:
        return _Forked(arguments, out, err, dict(options.get("env", os.environ)))
    with Path(out).open("a") as stdout, Path(err).open("a") as stderr:
        return subprocess.Popen([*COMMAND, *arguments], stdout=stdout, stderr=stderr, **options)


def run(*arguments, check=False, timeout=None, **options):
    """Run a command to its end, and return it as `subprocess.run` would."""
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        process = start(arguments, out, err, **options)
        try:
            code = process.wait(timeout)
        finally:
            process.kill()
            process.wait()
        done = subprocess.CompletedProcess(arguments, code, out.read_text(), err.read_text())
    assert not (check and code), done.stderr
    return done


class _Forked:
    def __init__(self, *arguments):
        self._process = multiprocessing.get_context("forkserver").Process(target=_command, args=arguments)
        self._process.start()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(COMMAND, timeout)
        return self.poll()


def _command(arguments, out, err, env):
    from bci_online.cli import main

    os.environ.clear()
    os.environ.update(env)
    for number, path in ((1, out), (2, err)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), number)
    # A fork knows the address of the process that it came from, but would start another for its own workers.
    forkserver._forkserver.ensure_running = lambda: None
    workers.START_METHOD = "forkserver"
    sys.argv = ["bci-online", *arguments]
    main()
