"""After a withdrawal, no byte of a person's name, note, text or EEG is in the data folder."""

import json
import os
import shutil
import threading
import unicodedata
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pylsl
import pytest
import pyxdf

from bci_online.client import Client
from bci_online.core.errors import NotFoundError
from bci_online.core.provenance import Provenance
from bci_online.core.settings import SessionSettings
from bci_online.live.calibration.views import CalibrationStart
from bci_online.live.manager import SessionManager
from bci_online.live.participants import survey, withdraw
from bci_online.pipeline.adaptation import AdaptationBatch, adapt
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.sources.files import load_recording
from bci_online.storage.folder import DataFolder
from bci_online.storage.recorder import Recorder
from tests.helpers import Service, recording, results, unique
from tests.live.sender import Sender

NAME, NOTE = "Zo\xeb Qu/ill", "has migraines"
FORMATS = Path(__file__).parents[1] / "formats"


def spellings(text):
    """Return a text as plain bytes, within JSON, and within JSON within JSON."""
    forms = {unicodedata.normalize(form, text) for form in ("NFC", "NFD")}
    escaped = {json.dumps(form)[1:-1] for form in forms}
    return [each.encode() for each in forms | escaped | {json.dumps(each)[1:-1] for each in escaped}]


def files_with(root, *needles):
    files = {path: path.read_bytes() for path in root.rglob("*") if path.is_file() and path.name != "lock"}
    return sorted(path.name for path, content in files.items() if any(each in content for each in needles))


def rows_of(recorded, stop=None):
    return [row.tobytes() for row in recorded.samples[10:stop:97]]


def response_of(model):
    """Return the bytes that go with its response into every heir. The response itself is interpolated."""
    return model.statistics["counts"][0].tobytes()


def fit(seed, name, priors=(), note=None, **calibration):
    settings = SessionSettings(participant=name, note=note, calibration=calibration)
    return calibrate(cut_recordings([recording(seed, 15, amplitude=2)], settings), settings, priors).model


@cache
def zoe():
    return fit(1, NAME, note=NOTE)


@cache
def cy():
    return fit(2, "Cy")


def as_format_2(model):
    provenance = Provenance(priors=model.info.provenance.priors)
    return replace(
        model, info=model.info.model_copy(update={"provenance": provenance}), text="", format_version=2
    )


def write(path, recorded, name, rows=slice(None)):
    recorder = Recorder(path, recorded.layout, 0.0, {"participant": name})
    for marker in recorded.markers:
        recorder.marker(marker)
    recorder.samples(recorded.samples[rows], recorded.stamps[rows])
    recorder.close()
    return path


@contextmanager
def running(root):
    folder = DataFolder(root)
    manager = SessionManager(folder)
    try:
        manager.launch(SessionSettings(eeg=unique(), markers="none"), None)
        yield manager
    finally:
        manager.close()
        folder.close()


def gone(manager, name=NAME):
    return withdraw(name, manager.folder, manager.sessions)


@pytest.mark.parametrize("stored_as", [lambda model: model, as_format_2], ids=["format 3", "format 2"])
def test_a_prior_is_taken_out_of_models_and_of_their_heirs(tmp_path, stored_as):
    own, other = stored_as(zoe()), stored_as(cy())
    bob = stored_as(fit(3, "Bob", [own, other]))
    heir = stored_as(fit(4, "Di", [bob]))
    with running(tmp_path) as manager:
        models = manager.folder.models
        for model in (own, other, bob, heir):
            models.add(model)
        manager.session("main").activate(heir.id)
        held = survey(manager.folder, manager.sessions()).of(NAME.upper())
        assert (held.models, set(held.in_models)) == ([own.id], {bob.id, heir.id})
        assert len(files_with(tmp_path, response_of(own))) == 3
        done = gone(manager, unicodedata.normalize("NFD", NAME))
        assert done.remaining == []
        trials = own.reference["trials.0.signs"].tobytes()
        assert files_with(tmp_path, *spellings(NAME), *spellings(NOTE), response_of(own), trials) == []
        assert manager.session("main").brief().model == done.replaced[heir.id]
        assert models.get(done.replaced[heir.id]).statistics["own"].tolist() == [1, 0, 0]
        cleaned, never = models.get(done.replaced[bob.id]), fit(3, "Bob", [other])
        np.testing.assert_array_equal(cleaned.statistics["responses"], never.statistics["responses"])
        scores = [[r.score for r in results(recording(3, 15), each)] for each in (cleaned, never)]
        assert np.corrcoef(scores)[0, 1] > 0.97
        assert "withdrawn" in cleaned.info.warnings[-1]
        assert set(survey(manager.folder, []).of("Cy").in_models) == set(done.replaced.values())
        with pytest.raises(NotFoundError):
            gone(manager)


def test_a_withdrawal_that_a_kill_cuts_short_at_any_step_is_finished_by_the_same_request(
    tmp_path, monkeypatch
):
    root, recorded, own = tmp_path / "data", recording(1, 15), as_format_2(zoe())
    bob, copies = as_format_2(fit(3, "Bob", [own])), []

    def after_a_copy(step):
        """Keep the files as a kill just before this step would leave them."""

        def stepping(*arguments, **options):
            if threading.current_thread() is threading.main_thread():
                copies.append(tmp_path / f"killed-{len(copies)}")
                shutil.copytree(root, copies[-1], ignore=shutil.ignore_patterns("lock"))
            return step(*arguments, **options)

        return stepping

    with running(root) as manager:
        for model in (own, bob):
            manager.folder.models.add(model)
        write(root / "recordings" / "first.xdf", recorded, NAME, slice(2000))
        write(root / "recordings" / "next.xdf", recorded, "Bob", slice(500, None))
        manager.open("other", SessionSettings(eeg=unique(), markers="none", participant="Bob"), bob.id)
        manager.session("main").change({"participant": NAME, "note": NOTE})
        with monkeypatch.context() as patch:
            for name in ("replace", "unlink"):
                patch.setattr(os, name, after_a_copy(getattr(os, name)))
            successor = gone(manager).replaced[bob.id]
    assert len(copies) > 6
    traces = *spellings(NAME), *spellings(NOTE), response_of(own), *rows_of(recorded, 2000)
    for copy in copies:
        with running(copy) as manager:
            with suppress(NotFoundError):
                assert gone(manager).remaining == []
            assert files_with(copy, *traces) == [], copy.name
            assert manager.session("other").brief().model == successor
            assert survey(manager.folder, []).of("Bob").models == [successor]
        np.testing.assert_array_equal(
            load_recording(copy / "recordings" / "next.xdf").samples, recorded.samples[2000:]
        )


def test_a_recording_as_a_prior_goes_and_what_cannot_be_parted_is_named(tmp_path):
    with running(tmp_path) as manager:
        theirs = load_recording(write(tmp_path / "recordings" / "a.xdf", recording(1, 15, amplitude=2), NAME))
        batch = AdaptationBatch()
        batch.epochs, batch.labels = [np.ones((8, 204), np.float32)], [0]
        parted = fit(3, "Bob", [theirs])
        stuck = (
            fit(3, "Bob", [theirs], detector="mixed-effects", params={"robust": True}),
            adapt(zoe(), batch, participant="Di", note=None),
        )
        for model in (parted, *stuck):
            manager.folder.models.add(model, uploaded=True)
        manager.folder.recordings.delete("a.xdf")  # The models know by themselves.
        done = gone(manager)
        assert {each.was for each in done.remaining} == {model.id for model in stuck}
        assert all(each.name in manager.folder.models for each in done.remaining)
        assert manager.folder.models.get(done.replaced[parted.id]).statistics["own"].tolist() == [1]
        assert manager.folder.models.describe(done.replaced[parted.id]).uploaded
        assert files_with(tmp_path, *spellings(NAME), *spellings(NOTE)) == []


def test_a_folder_of_version_2_with_damaged_and_orphaned_files(tmp_path):
    root, name = Path(shutil.copytree(FORMATS / "v2" / "data", tmp_path / "data")), "Simulated Zo\xeb"
    eeg = rows_of(load_recording(next(root.glob("recordings/*"))))
    session = (root / "sessions" / "session-lab.json").read_bytes()
    shutil.copytree(root / "calibrations" / "session-lab", root / "calibrations" / "session-orphan")
    shutil.copy(root / "sessions" / "session-lab.journal", root / "sessions" / "session-orphan.journal")
    (root / "sessions" / "session-torn.json").write_bytes(session[:-30])
    (root / "sessions" / "session-x.json.damaged-1").write_bytes(session[: session.index(b'"participant"')])
    kept = root / "sessions" / "session-y.json.damaged-2"
    kept.write_text('{"participant": "Bob", ')
    model, recorded = (next(root.glob(f"{kind}/*")).read_bytes() for kind in ("models", "recordings"))
    (root / "models" / f"{'0' * 16}.safetensors").write_bytes(model[:-100])
    (root / "recordings" / "torn.xdf").write_bytes(recorded.replace(b"<info>", b"<inf<>", 1))
    with running(root) as manager:
        assert [each.name for each in survey(manager.folder, manager.sessions()).everybody()] == ["Bob", name]
        assert gone(manager, name).remaining == []
    assert files_with(root, *spellings("Zo\xeb"), b"first&gt; visit", b"first> visit", b'"last"', *eeg) == []
    assert kept.exists()
    with running(root) as manager:
        assert manager.session("lab").person.model is None


def test_a_folder_of_version_1_gets_its_name_from_the_calibration(tmp_path):
    root = Path(shutil.copytree(FORMATS / "v1" / "data", tmp_path / "data"))
    with running(root) as manager:
        session = manager.session("lab")
        session.change({"participant": NAME})
        session.calibration.start(CalibrationStart(resume=True))
        assert gone(manager).removed.calibrations == ["lab"]
        assert not list(root.glob("calibrations/*/*.xdf"))
        assert len(survey(manager.folder, []).of(None).recordings) == 1  # Nothing says whose that is.
    assert files_with(root, *spellings(NAME)) == []


def test_their_last_seconds_are_cut_from_the_next_persons_recording(tmp_path):
    recorded = recording(1, 15)
    with running(tmp_path) as manager:
        write(tmp_path / "recordings" / "first.xdf", recorded, NAME, slice(2000))
        following = write(tmp_path / "recordings" / "next.xdf", recorded, "Bob", slice(500, None))
        gone(manager)
    assert files_with(tmp_path, *rows_of(recorded, 2000)) == []
    streams = pyxdf.load_xdf(following, dejitter_timestamps=False)[0]
    eeg = next(stream for stream in streams if stream["info"]["type"] == ["EEG"])
    np.testing.assert_array_equal(eeg["time_series"], recorded.samples[2000:])


def test_somebody_at_the_headset_withdraws_through_the_client_and_nothing_goes_out_on_lsl(tmp_path):
    recorded, name = recording(0, 30, amplitude=2), unique("session")
    flags = "--eeg", unique(), "--participant", NAME, "--note", NOTE, "--no-outlets"
    with Sender(recorded) as sender, Service(tmp_path, *flags) as service:
        selection = {"grid": "6x6", "keys": "ABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456.<", "words": ["Xylander"]}
        streams = {"eeg": {"stream": sender.name, "stall_seconds": 60}, "markers": sender.markers_name}
        settings = {"name": name, "participant": NAME, "note": NOTE, "selection": selection}
        service.call("POST", "/v1/sessions", settings | streams)
        service.upload(cy())
        session = service.session(name)
        session.until_state("running")
        assert not pylsl.resolve_bypred(f"contains(name, '{name}')", timeout=0.5)
        session.call("POST", "/calibration", {"prior": ["lab"]})
        sender.send(25)
        session.until(lambda status: status["prior_people"] == ["Cy"], "/calibration")
        fitted = session.call("POST", "/calibration/fit")
        assert fitted["provenance"]["priors"] == [cy().id]
        session.call("POST", "/calibration", {"resume": True})
        session.call("PUT", "/ranking", {"items": 5})
        session.call("PUT", "/text", {"text": "MY SECRET"})
        session.call(
            "POST", "/events?wait=true", {"marker": "flash/3", "id": "evt-77", "time": sender.time(20)}
        )
        sender.send()
        session.until(lambda status: status["eeg"]["samples"] == len(recorded.stamps))
        assert b"ROC curve" in service.http.get(f"/v1/models/{fitted['id']}/report").content
        assert b"ROC curve" not in service.http.get(f"/v1/models/{cy().id}/report").content
        traces = *spellings(NAME), NOTE.encode(), b"SECRET", b"Xylander", b"evt-77", *rows_of(recorded)
        assert len(files_with(service.folder, *traces)) >= 6

        with Client(service.url, session=name) as client:
            assert [each["name"] for each in client.participants()] == ["Cy", NAME]
            done = client.delete_participant(NAME.lower())
            assert (done["removed"]["models"], done["remaining"]) == ([fitted["id"]], [])
            assert [each["name"] for each in client.participants()] == ["Cy"]
        assert files_with(service.folder, *traces) == []
        status = session.status()
        assert (status["participant"], status["model"], status["calibration"]) == (None, None, "idle")
        assert session.refusal("POST", "/calibration/fit")[0] == 409
        assert service.http.delete(f"/v1/participants/{quote(NAME, safe='')}").status_code == 404
    assert files_with(service.folder, *traces) == []
    assert "Traceback" not in service.log.read_text()
