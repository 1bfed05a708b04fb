"""What needs no service: the client's footprint, and its clock arithmetic."""

import ast
import inspect
import shutil
import socket
import subprocess
import sys
from dataclasses import fields

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online import client
from bci_online.client import Client, Result, Selection, _client, _sender
from bci_online.client._clock import Offset
from bci_online.core import limits
from bci_online.service import schemas
from tests.client.helpers import ROOT, failure


def test_importing_loads_only_the_standard_library():
    script = (
        "import sys; before = set(sys.modules); import bci_online.client; print(*set(sys.modules) - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT).split()
    others = {name for name in loaded if name.partition(".")[0] not in sys.stdlib_module_names}
    assert {name for name in others if not name.startswith("bci_online.client")} == {"bci_online"}


def test_a_copy_of_the_folder_works_under_any_name(tmp_path):
    shutil.copytree(ROOT / "bci_online" / "client", tmp_path / "copied")
    command = [sys.executable, "-S", "-E", "-c", "import copied; print(copied.Client.__module__)"]
    assert subprocess.check_output(command, text=True, cwd=tmp_path).startswith("copied.")


@pytest.mark.parametrize("path", sorted(ROOT.glob("bci_online/client/*.py")), ids=lambda path: path.name)
def test_the_syntax_is_that_of_python_3_8(path):
    tree = ast.parse(path.read_text(), feature_version=(3, 8))
    annotated = any(isinstance(node, ast.FunctionDef) for node in ast.walk(tree))
    assert not annotated or ast.unparse(tree.body[1]) == "from __future__ import annotations"


def test_the_manual_names_everything_public():
    manual = (ROOT / "docs" / "clients.md").read_text()
    members = (name for kind in (Client, client.Feed) for name, _ in inspect.getmembers(kind))
    public = [*client.__all__, *(name for name in members if not name.startswith("_"))]
    assert [name for name in public if f"`{name}" not in manual] == []


def test_the_copied_shapes_and_limits_are_the_services():
    assert [field.name for field in fields(Result)] == list(schemas.Score.model_fields)
    assert [field.name for field in fields(Selection)] == list(schemas.Choice.model_fields)
    assert _client._MAX_MARKER_LENGTH == limits.MAX_MARKER_LENGTH
    longest_escape = len(r"\ud83d\ude00")
    assert _sender._BATCH * (limits.MAX_MARKER_LENGTH * longest_escape + 200) < limits.MAX_BODY_BYTES


@pytest.mark.parametrize(
    "url", ["127.0.0.1:1", "ftp://127.0.0.1", "http://127.0.0.1:x", "http://", "http://["]
)
def test_a_bad_address_is_refused(url):
    assert "Give one like" in str(failure(Client, url))


def test_a_service_that_is_not_there_is_named():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        error = failure(Client, url, timeout=1)
        assert "Copy it again" in str(failure(Client, url, token="two\nlines"))
    assert error.code == "unreachable"
    assert url in str(error)


DELAYS = st.floats(1e-4, 0.05)


@given(st.lists(st.tuples(DELAYS, DELAYS), min_size=1, max_size=30), st.floats(-1e6, 1e6))
def test_the_offset_is_as_good_as_the_shortest_trip(trips, true):
    offset = Offset(None)
    for out, back in trips:
        offset.add(0.0, out + true, out + back, offset.measured)
    assert abs(offset.value - true) <= min(out + back for out, back in trips) / 2 + 1e-9


def test_the_offset_follows_drift_past_an_early_lucky_trip():
    offset, drift = Offset(None), 50e-6
    start = offset.measured
    offset.add(0.0, 0.0, 0.0, start)
    for now in range(2, 3600, 2):
        offset.add(now - 0.001, now * (1 + drift), now + 0.001, start + now)
        assert abs(offset.value - now * drift) < 0.001


def test_a_jump_of_the_clock_is_followed_at_once_and_reported(caplog):
    offset = Offset(None)
    offset.add(0.0, 100.0, 0.0, offset.measured)
    offset.add(50.0, 151.0, 1.0, offset.measured)  # Reset in mid-trip: it says nothing.
    assert offset.value == 100.0
    offset.add(1.0, 160.01, 1.02, offset.measured)
    assert offset.value == pytest.approx(159.0)
    assert "jumped" in caplog.text
