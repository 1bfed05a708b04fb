"""What a release has stored opens whole in every later one."""

import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from bci_online.core.errors import RefusalError
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.cautions import scoring_warnings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.sources.files import load_recording
from bci_online.sources.headsets.stream import source_id_of
from bci_online.storage.config import load_config
from bci_online.storage.folder import DataFolder
from bci_online.storage.model_file import encode_model, load_model
from calibration.forms import form_kinds
from tests.helpers import Service, recording, results

V1, V2, V3 = VERSIONS = [Path(__file__).parent / name for name in ("v1", "v2", "v3")]
EXPECTED = {folder: json.loads((folder / "expected.json").read_text()) for folder in VERSIONS}
MODELS = [
    pytest.param(folder, name, id=f"{folder.name}/{name}") for folder in VERSIONS for name in EXPECTED[folder]
]
each_version = pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)


@cache
def stored_recording(folder):
    (path,) = folder.glob("data/recordings/*.xdf")
    return load_recording(path)


def stored_model(folder, name):
    return load_model(folder / "models" / f"{name}.safetensors")


@pytest.mark.parametrize(("folder", "name"), MODELS)
def test_a_model_keeps_its_id_and_its_scores(folder, name):
    model, expected = stored_model(folder, name), EXPECTED[folder][name]
    assert model.id == expected["id"]
    assert encode_model(model) == (folder / "models" / f"{name}.safetensors").read_bytes()
    scored = [[r.score, r.probability] for r in results(stored_recording(folder), model)[::25]]
    np.testing.assert_allclose(scored, expected["results"], rtol=1e-3, atol=1e-3)


def test_every_form_has_a_stored_model():
    assert {stored_model(*each.values).info.form for each in MODELS} == set(form_kinds())


@each_version
@pytest.mark.parametrize("detector", ["robust-lmm", "mixed-effects"])
def test_a_models_statistics_still_serve_as_a_prior(folder, detector):
    prior = stored_model(folder, detector)
    settings = SessionSettings(calibration={"detector": detector, "params": prior.info.params})
    epochs = cut_recordings([recording(7, 16, n_channels=2, rate=100, amplitude=3.0)], settings)
    fit = calibrate(epochs, settings, [prior])
    assert (len(fit.trainer.prior), fit.model.info.quality.above_chance) == (1, True)


@pytest.mark.parametrize(("folder", "name"), [(V1, "robust-lmm"), (V2, "early"), (V2, "learned")])
def test_a_stored_model_still_adapts(folder, name):
    adapted = results(stored_recording(folder), stored_model(folder, name), adaptation={"enabled": True})
    assert len({result.model for result in adapted}) > 1


def test_a_model_keeps_its_participant_and_knows_its_trials():
    model = stored_model(V2, "robust-lmm")
    assert (model.info.participant, model.info.note) == ("Simulated Zoë", "<first> visit")
    recorded = stored_recording(V2)
    assert "was fitted on" in scoring_warnings(recorded, model, results(recorded, model))[-1]


def test_a_config_keeps_its_meaning():
    config = load_config([V1 / "config.toml"], {})
    assert config.markers.rules().table == {
        "S 9": "select",
        "2": "target",
        "odd": "target",
        "1": "nontarget",
    }
    assert (config.eeg.channels, config.calibration.window, config.server.port) == (
        ("Cz", "2"),
        (-0.1, 0.6),
        8123,
    )
    assert config.selection.groups == {1: (1, 2), 2: (2, 3)}


@each_version
def test_a_data_folder_brings_back_its_session_models_and_calibration(tmp_path, folder):
    shutil.copytree(folder / "data", tmp_path / "data")
    with Service(tmp_path, "--eeg", "none") as service:
        session = service.session("lab")
        assert session.status()["model"] == EXPECTED[folder]["robust-lmm"]["id"]
        assert session.call("GET", "/selection")["settings"]["grid"] == "6x6"
        assert session.call("POST", "/model/rollback")["model"] == EXPECTED[folder]["wavelet-lmm"]["id"]
        assert session.call("POST", "/calibration/fit")["quality"]["above_chance"]
        assert len(service.call("GET", "/v1/recordings")["recordings"]) == 1
        if folder != V1:
            assert (session.status()["participant"], session.call("GET", "/text")["text"]) == (
                "Simulated Zoë",
                "H",
            )
            assert service.call("GET", "/v1/recordings")["recordings"][0]["note"] == "<first> visit"


def test_a_data_folder_brings_back_a_ranking_and_a_person_who_had_left(tmp_path):
    shutil.copytree(V3 / "data", tmp_path / "data")
    with Service(tmp_path, "--eeg", "none") as service:
        session = service.session("lab")
        ranking = service.session("pictures").call("GET", "/ranking")
        assert (ranking["name"], ranking["unseen"]) == ("rows and columns", 0)
        # The simulated person attends to H, which lies in the second column and the second row.
        assert {each["item"] for each in ranking["ranking"][:2]} == {2, 8}
        session.call("PATCH", "/settings", {"participant": "Simulated other"})
        assert session.call("GET", "/selection")["settings"]["words"] == ["Quux"]


def test_a_data_folder_brings_back_its_headset(tmp_path):
    pytest.importorskip("brainflow")
    shutil.copytree(V3 / "data", tmp_path / "data")
    with Service(tmp_path, "--eeg", source_id_of("synthetic", None)) as service:
        assert service.call("GET", "/v1/headset")["name"] == "synthetic"


def test_a_model_keeps_its_rules_its_people_and_its_threshold():
    model = stored_model(V3, "self-scaling-with-prior")
    assert {each.participant for each in model.info.provenance.people} == {"Simulated Zoë", "Simulated other"}
    assert model.info.marker_map["role=rare"] == "target"
    scored = results(stored_recording(V3), model, false_alarms=0.2)
    passed = [result.detected for result in scored if result.marker.startswith("nontarget")]
    assert np.mean(passed) == pytest.approx(0.2, abs=0.08)


def test_a_newer_data_folder_is_refused(tmp_path):
    (tmp_path / "bci-online.json").write_text('{"format_version": 99}')
    with pytest.raises(RefusalError, match="newer release"):
        DataFolder(tmp_path)
