"""Tries a compiled reader in another process first, since a damaged file can make it end the process."""

import subprocess
import sys
from pathlib import Path

from bci_online.core.errors import RefusalError


def refuse_if_it_crashes(statements: str, path: Path) -> None:
    """Run Python `statements` on the file ``path``. An ordinary error is left to the real reading."""
    command = [
        sys.executable,
        "-P",
        "-c",
        f"import sys; path = sys.argv[1]; {statements}",
        str(path.absolute()),
    ]
    if subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode not in (0, 1):
        raise RefusalError(f"{path} is damaged. Use another copy of the file.")
