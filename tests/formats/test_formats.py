"""What a release has stored opens whole in every later one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from bci_online.core.errors import RefusalError
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.sources.files import load_recording
from bci_online.storage.config import load_config
from bci_online.storage.folder import DataFolder
from bci_online.storage.model_file import encode_model, load_model
from calibration.forms import form_kinds
from tests.helpers import Service, recording, results

V1 = Path(__file__).parent / "v1"
EXPECTED = json.loads((V1 / "expected.json").read_text())


@pytest.fixture(scope="module")
def recorded():
    (path,) = V1.glob("data/recordings/*.xdf")
    return load_recording(path)


def stored_model(name):
    return load_model(V1 / "models" / f"{name}.safetensors")


@pytest.mark.parametrize("name", EXPECTED)
def test_a_model_keeps_its_id_and_its_scores(recorded, name):
    model = stored_model(name)
    assert model.id == EXPECTED[name]["id"]
    assert encode_model(model) == (V1 / "models" / f"{name}.safetensors").read_bytes()
    scored = [[r.score, r.probability] for r in results(recorded, model)[::25]]
    np.testing.assert_allclose(scored, EXPECTED[name]["results"], rtol=1e-3, atol=1e-3)


def test_every_form_has_a_stored_model():
    assert {stored_model(name).info.form for name in EXPECTED} == set(form_kinds())


@pytest.mark.parametrize("detector", ["robust-lmm", "mixed-effects"])
def test_a_models_statistics_still_serve_as_a_prior(recorded, detector):
    recorded = recording(7, n_channels=len(recorded.layout.eeg), rate=recorded.layout.rate)
    settings, prior = SessionSettings(calibration={"detector": detector}), stored_model(detector)
    model = calibrate(cut_recordings([recorded], settings), settings, [prior]).model
    assert (model.info.provenance.priors, model.info.quality.above_chance) == ((prior.id,), True)


def test_a_config_keeps_its_meaning():
    config = load_config([V1 / "config.toml"], {})
    assert config.markers.marker_map().table == {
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


def test_a_data_folder_brings_back_its_session_models_and_calibration(tmp_path):
    shutil.copytree(V1 / "data", tmp_path / "data")
    with Service(tmp_path, "--eeg", "none") as service:
        session = service.session("lab")
        assert session.status()["model"] == EXPECTED["robust-lmm"]["id"]
        assert session.call("GET", "/selection")["settings"]["grid"] == "6x6"
        assert session.call("POST", "/model/rollback")["model"] == EXPECTED["wavelet-lmm"]["id"]
        assert session.call("POST", "/calibration/fit")["quality"]["above_chance"]
        assert len(service.call("GET", "/v1/recordings")["recordings"]) == 1


def test_a_newer_data_folder_is_refused(tmp_path):
    (tmp_path / "bci-online.json").write_text('{"format_version": 99}')
    with pytest.raises(RefusalError, match="newer release"):
        DataFolder(tmp_path)
