import json
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.settings import CalibrationSettings, SessionSettings
from bci_online.storage.folder import DataFolder, StoredSession

V1 = Path(__file__).parents[1] / "formats" / "v1" / "data"
SETTINGS = SessionSettings(eeg="Amp", markers={"target": "2"}, record=False, participant="Ada")
SESSION = StoredSession(name="lab", settings=SETTINGS, model="0123456789abcdef")


@pytest.fixture
def old(tmp_path):
    """A folder of version 1, with a calibration under way."""
    return shutil.copytree(V1, tmp_path / "data")


def load(folder):
    return folder.calibration("lab").load(CalibrationSettings())


def test_version_1_is_migrated_whole(old):
    before = json.loads((old / "calibrations/session-lab/calibration.json").read_text())
    for _ in range(2):
        with closing(DataFolder(old)) as folder:
            (session,), stored = folder.sessions(), load(folder)
            assert (session.model, session.history) == ("66b163e6a0e94dda", ("2824e6085f2a5ee5",))
            assert stored.settings == CalibrationSettings(**before["settings"])
            assert (stored.owner.stream, stored.used_parts()) == ("Amp", ["part-0001-d812.xdf"])
            assert folder.recordings.describe_all()[0].participant is None
            assert (len(folder.models.describe_all()[0]), folder.warnings("lab")) == (2, [])
            folder.calibration("lab").save(stored)
    assert json.loads((old / "bci-online.json").read_text()) == {"format_version": 3}


@pytest.mark.parametrize(
    "content",
    [b"", b"\0" * 300, b"[]", b'{"state": 3}', b"[" * 100_000, None],
    ids=lambda content: repr(content)[:12],
)
def test_a_calibration_is_recovered_from_its_eeg(old, content):
    index = old / "calibrations/session-lab/calibration.json"
    index.unlink() if content is None else index.write_bytes(content)
    with closing(DataFolder(old)) as folder:
        stored = load(folder)
        assert (stored.state, stored.used_parts()) == ("paused", ["part-0001-d812.xdf"])
        assert "recovered" in folder.warnings("lab")[0]
    kept = [path.read_bytes() for path in index.parent.glob("*.damaged-*")]
    assert kept == ([] if content is None else [content])


def reopened(root, content):
    """Return the session that a damaged file gives, and check that the file is kept and told of."""
    with closing(DataFolder(root)) as folder:
        (root / "sessions/session-lab.json").write_bytes(content)
        (session,) = folder.sessions()
        (aside,) = root.glob("sessions/*.damaged-*")
        assert aside.read_bytes() == content
        assert aside.name in folder.warnings("lab")[0]
        assert folder.sessions() == [session]
    return session


def test_one_bad_field_costs_a_session_only_that_field(tmp_path):
    content = SESSION.model_dump_json(indent=1).encode()
    assert reopened(tmp_path / "a", content.replace(b": 2.0", b": \xff?")) == SESSION
    assert reopened(tmp_path / "b", SESSION.model_dump_json().replace("robust-lmm", "?").encode()) == SESSION


@given(st.floats(0, 0.99))
def test_a_session_file_that_was_cut_keeps_what_came_before_the_cut(tmp_path_factory, share):
    whole = SESSION.model_dump_json(indent=1).encode()
    content = whole[: int(share * len(whole))]
    session = reopened(tmp_path_factory.mktemp("cut"), content)
    assert (session.settings.eeg.stream == "Amp") == (b'"Amp"' in content)
    assert (session.settings.participant == "Ada") == (b'"Ada"' in content)
    assert (session.model is not None) == (b'cdef"' in content)


def test_a_calibration_without_its_session_is_set_aside(old):
    (old / "sessions/session-lab.json").unlink()
    with closing(DataFolder(old)) as folder:
        assert load(folder) is None
    assert len(list(old.glob("calibrations/*.orphaned-*/part-*.xdf"))) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_kill_at_any_moment_loses_no_step_and_leaves_nothing_to_the_next_session(tmp_path):
    command = [sys.executable, "-m", "tests.storage.killed", tmp_path, "60"]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[2])
    last_steps = set()
    for root in tmp_path.glob("killed-*"):
        steps = ["deleted", *(root / "steps").read_text().split()]
        written = steps[::-1][: steps[::-1].index("deleted")].count("written")
        last_steps.add(steps[-1])
        with closing(DataFolder(root)) as folder:
            sessions, stored = folder.sessions(), load(folder)
            assert folder.warnings("lab") == []
        if stored:
            assert stored.owner.participant == sessions[0].settings.participant
            assert written <= len(stored.used_parts()) == len(stored.parts)
        assert stored or steps[-1] not in ("started", "written")
        assert sessions or steps[-1] in ("deleting", "deleted")
        assert len(list(root.glob("calibrations/*/*.xdf"))) <= (2 if stored else 0)
    assert last_steps == {"opened", "started", "written", "deleting", "deleted"}
