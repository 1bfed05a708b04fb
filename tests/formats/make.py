"""Writes the stored files of today's formats from simulated EEG: ``python -m tests.formats.make FOLDER``.

Run it once for each new version, into a new folder. The files of a released version never change.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.selection import select_recording
from bci_online.sources.lsl.loopback import confine_to_loopback
from bci_online.storage.model_file import save_model
from tests.helpers import Service, recording, results
from tests.live.sender import Sender

SMALL = {"seconds": 16, "n_channels": 2, "rate": 100, "amplitude": 3.0}


WHO = {"participant": "Simulated Zoë", "note": "<first> visit"}
KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,?!'-:;<"

RULES = {"target": ["role=rare"], "nontarget": ["role=common & block=1..3"]}


def fitted(detector="robust-lmm", seeds=(0,), priors=(), who=WHO, **calibration):
    settings = SessionSettings(calibration={"detector": detector, **calibration}, markers=RULES, **who)
    epochs = cut_recordings([recording(seed, **SMALL) for seed in seeds], settings)
    return calibrate(epochs, settings, priors).model


def write_models(folder):
    """Write a model of each form that is new, and of each way to come by one. Return them by name."""
    learning = SessionSettings(selection={"grid": "6x6", "learn": True})
    other = fitted(seeds=(2,), who={"participant": "Simulated other"})
    models = {
        "robust-lmm": fitted(),
        "wavelet-lmm": fitted("wavelet-lmm"),
        "mixed-effects": fitted("mixed-effects", params={"robust": True}),
        "early": fitted(early=True),
        "learned": select_recording(recording(**SMALL), fitted(seeds=(1,)), learning).model,
        "self-scaling-with-prior": fitted(seeds=(0, 1), priors=[other]),
    }
    folder.mkdir(parents=True)
    for name, model in models.items():
        save_model(model, folder / f"{name}.safetensors")
    return models


def write_data_folder(folder, scratch, models):
    """Leave a person who has gone, and sessions with models, a text, a calibration and a ranking."""
    with Sender(recording(**SMALL), "Amp") as sender, Service(scratch, "--eeg", "none") as service:
        service.call("DELETE", "/v1/sessions/main")
        earlier, active = (service.upload(models[name]) for name in ("wavelet-lmm", "robust-lmm"))
        selection = {"grid": "6x6", "keys": KEYS, "language": "en", "words": ["Zoë"]}
        gone = {"participant": "Simulated other", "selection": {**selection, "words": ["Quux"]}}
        service.call("POST", "/v1/sessions", {"name": "before", "eeg": "Another amp", **gone})
        service.session("before").call("PATCH", "/settings", {"participant": None})
        service.call("DELETE", "/v1/sessions/before")
        body = {"name": "lab", "eeg": "Amp", "model": earlier, "selection": selection, **WHO}
        service.call("POST", "/v1/sessions", body)
        session = service.session("lab")
        session.until(lambda status: status["eeg"])
        session.call("PUT", "/model", {"id": active})
        session.call("POST", "/calibration")
        body = {"name": "pictures", "eeg": "Amp", "model": active, "record": False, **WHO}
        service.call("POST", "/v1/sessions", body)
        pictures = service.session("pictures")
        pictures.until(lambda status: status["eeg"])
        pictures.call("PUT", "/ranking", {"items": 12, "name": "rows and columns"})
        sender.send()
        scored = session.scores(len(results(recording(**SMALL), models["robust-lmm"])))
        pictures.scores(len(scored))
        session.call("POST", "/events", {"marker": "end", "id": "last", "fields": {"block": 1}})
        session.call("POST", "/labels", {"time": scored[-1]["time"], "label": "nontarget"})
        session.until(lambda typed: typed["text"], "/text")
        service.call("POST", "/v1/headset", {"name": "synthetic"})
    shutil.copytree(service.folder, folder, ignore=shutil.ignore_patterns("lock"))


if __name__ == "__main__":
    root = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as temporary:
        confine_to_loopback(Path(temporary))
        written = write_models(root / "models")
        write_data_folder(root / "data", Path(temporary), written)
    expected = {
        name: {
            "id": model.id,
            "results": [[r.score, r.probability] for r in results(recording(**SMALL), model)[::25]],
        }
        for name, model in written.items()
    }
    (root / "expected.json").write_text(json.dumps(expected) + "\n")
