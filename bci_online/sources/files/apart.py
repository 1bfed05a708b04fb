"""Runs a compiled reader in another process, since a damaged file can make it end the process."""

import subprocess
import sys
from pathlib import Path

from bci_online.core.errors import RefusalError


def read_apart(path: Path, *program: str) -> str | None:
    """Give Python these arguments and then `path`. Refuse if that crashes, and return any ordinary error."""
    command = [sys.executable, "-P", *program, str(path.absolute())]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode not in (0, 1):
        raise RefusalError(f"{path} is damaged. Use another copy of the file.")
    last_line = done.stderr.strip().rpartition("\n")[2]
    return (last_line[:200].rstrip(".") or "it failed") if done.returncode else None


def refuse_if_it_crashes(statements: str, path: Path) -> None:
    """Try Python `statements` on the file ``path``. An ordinary error is left to the real reading."""
    read_apart(path, "-c", f"import sys; path = sys.argv[1]; {statements}")
