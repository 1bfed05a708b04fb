"""Confines LSL to loopback, for this process and its children, before any test can open it."""

import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

if hasattr(os, "nice"):
    os.nice(19)  # The service's workers lower their priority, and would starve beside tests that kept theirs.

from bci_online.sources.lsl.loopback import confine_to_loopback  # noqa: E402
from tests import processes  # noqa: E402

_LSL_FOLDER = tempfile.TemporaryDirectory(prefix="bci-online-tests-")
confine_to_loopback(Path(_LSL_FOLDER.name))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start with the tests that wait on real time, so that the others fill the processor meanwhile."""
    items.sort(key=lambda item: item.path.parent.name not in ("docs", "web", "live"))


def pytest_collection_finish(session):
    if len(session.items) > 0 and not session.config.option.collectonly:
        processes.prepare()


def pytest_unconfigure():
    _LSL_FOLDER.cleanup()


@pytest.fixture(scope="session")
def data():
    """The folder of real EEG, with corpus/ and formats/. Tests that use it skip where it is absent."""
    folder = Path(os.environ.get("BCI_ONLINE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "corpus").is_dir():
        pytest.skip("no real EEG here; set BCI_ONLINE_TEST_DATA")
    return folder
