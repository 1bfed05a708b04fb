import os
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from bci_online.storage.model_file import decode_model
from tests.helpers import model, recording, results, wait_for


def labels(recorded):
    return [r.stimulus.label for r in results(recorded)]


def counts(status):
    """Return the targets and non-targets of a calibration's status, or of a model's quality."""
    return status["targets"], status["nontargets"]


def expected_counts(recorded):
    return labels(recorded).count(1), labels(recorded).count(0)


def is_assessed(status):
    return status["assessed"] == sum(counts(status)) and status["auc"]


def calibrating(connect, recorded, body=None, **settings):
    sender, session = connect(recorded, **settings)
    session.call("POST", "/calibration", body)
    sender.send()
    session.scores(len(labels(recorded)))
    return sender, session


def test_a_live_calibration_gives_the_model_of_calibrate(connect, service):
    sender, session = connect(recording(seconds=50), model=None)
    assert session.call("GET", "/calibration")["state"] == "idle"
    assert session.refusal("POST", "/calibration/fit")[0] == 409
    session.call("POST", "/calibration")
    assert session.refusal("POST", "/calibration")[0] == 409
    assert "Too few trials" in session.refusal("POST", "/calibration/fit")[1]

    sender.recorded = recording()
    sender.send(40)
    expected = labels(recording())
    assert {r["status"] for r in session.scores(len(expected))} == {"no_model"}
    progress = session.until(
        lambda status: status["auc"] == pytest.approx(model().info.quality.auc), "/calibration"
    )
    assert (progress["targets"], progress["nontargets"]) == (expected.count(1), expected.count(0))
    assert progress["auc_interval"][0] < progress["auc"] < progress["auc_interval"][1]
    assert (progress["ready"], progress["stream"]) == (True, sender.name)

    fitted = session.call("POST", "/calibration/fit")
    assert (fitted["warnings"], session.status()["model"]) == ([], fitted["id"])
    stored = decode_model(service.http.get(f"/v1/models/{fitted['id']}/file").content, "download")
    offline = [r.score for r in results(recording())]
    assert [r.score for r in results(recording(), stored)] == pytest.approx(offline, abs=1e-4)
    event = {"marker": "flash", "time": sender.time(30)}
    assert session.call("POST", "/events?wait=true", event)["model"] == fitted["id"]

    other = session.call("POST", "/calibration/fit", {"detector": "wavelet-lmm", "activate": False})
    assert (other["detector"], session.status()["model"]) == ("wavelet-lmm", fitted["id"])
    assert other["id"] in [each["id"] for each in service.call("GET", "/v1/models")["models"]]
    service.call("DELETE", f"/v1/models/{other['id']}")
    assert service.http.get(f"/v1/models/{other['id']}").status_code == 404
    assert session.call("POST", "/calibration", {"resume": True})["targets"] == expected.count(1)
    assert session.call("DELETE", "/calibration")["targets"] == 0


def test_no_response_gives_a_warning_and_a_prior_is_taken_by_id(connect):
    _, session = calibrating(connect, recording(3, amplitude=0.0))
    assert not session.until(is_assessed, "/calibration")["ready"]
    assert "no better than chance" in session.call("POST", "/calibration/fit")["warnings"][0]
    assert session.until_warning("no better than chance")
    assert session.refusal("POST", "/calibration/fit", {"prior": ["../../somewhere.xdf"]})[0] == 404
    fitted = session.call("POST", "/calibration/fit", {"prior": [model().id]})
    assert fitted["provenance"]["priors"] == [model().id]


def test_one_class_is_refused_and_unknown_markers_can_be_named_at_the_fit(connect):
    sender, session = connect()
    session.call("POST", "/calibration")
    for result in results(recording()):
        sender.mark("rare" if result.stimulus.label else "nontarget", result.time)
    sender.send(markers=False)
    session.scores(labels(recording()).count(0))
    code, message = session.refusal("POST", "/calibration/fit")
    assert (code, "no target marker" in message, "'rare'" in message) == (422, True, True)
    fitted = session.call("POST", "/calibration/fit", {"target": "rare"})
    assert (fitted["marker_map"], fitted["auc"]) == (
        {"rare": "target"},
        pytest.approx(model().info.quality.auc),
    )


def test_a_fit_with_absurd_parameters_is_refused(connect):
    _, session = calibrating(connect, recording())
    assert "no parameter" in session.refusal("POST", "/calibration/fit", {"params": {"nonsense": 1}})[1]
    for params in ({"name": 1}, {"n_components": 1e6}):
        absurd = {"detector": "xdawn-riemann", "params": params}
        code, message = session.refusal("POST", "/calibration/fit", absurd)
        assert (code, next(iter(params)) in message) == (422, True)
    assert session.status()["model"] == model().id


def test_adaptation_scores_first_then_makes_ordinary_models(connect, service):
    sender, session = connect(recording(seconds=50), adaptation={"enabled": True, "every": 40})
    sender.send(8)
    child = wait_for(lambda: (active := session.status()["model"]) != model().id and active)
    first = session.scores(40)[:40]
    assert [r["score"] for r in first] == [r.score for r in results(recording(seconds=50))[:40]]
    assert service.call("GET", f"/v1/models/{child}")["provenance"]["parent"] == model().id
    assert (
        session.call("POST", "/events?wait=true", {"marker": "flash", "time": sender.time(5)})["model"]
        == child
    )
    assert session.call("POST", "/model/rollback")["model"] == model().id


def test_markers_that_are_named_afterwards_count(connect):
    sender, session = connect(model=None)
    session.call("POST", "/calibration", {"early": True})
    trials = results(recording())
    for result in trials[:100]:
        sender.mark("rare" if result.stimulus.label else "nontarget", result.time)
    sender.send(trials[99].time + 1, markers=False)
    session.scores(labels(recording())[:100].count(0))
    assert session.call("GET", "/calibration")["targets"] == 0
    session.call("PATCH", "/settings", {"markers": {"target": "rare"}, "participant": "Ada"})
    for result in trials[100:]:
        sender.mark("rare" if result.stimulus.label else "nontarget", result.time)
    sender.send(markers=False)
    session.until(lambda status: counts(status) == expected_counts(recording()), "/calibration")
    fitted = session.call("POST", "/calibration/fit")
    assert (counts(fitted["quality"]), fitted["participant"]) == (expected_counts(recording()), "Ada")
    assert fitted["window"][1] < 0.8


def test_trials_that_were_refused_live_count_if_a_fit_can_use_them(connect):
    sound = recording(seconds=20)
    one_dead = replace(sound, samples=np.where(np.arange(8) == 2, np.float32("nan"), sound.samples))
    sender, session = connect(one_dead)
    session.call("POST", "/calibration")
    sender.send()
    assert {result["status"] for result in session.scores(len(labels(sound)))} == {"bad_data"}
    session.until(lambda status: counts(status) == expected_counts(sound), "/calibration")
    assert counts(session.call("POST", "/calibration/fit")["quality"]) == expected_counts(sound)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_a_fit_that_never_ends_blocks_nobody_and_can_be_cancelled(connect, service):
    (_, stuck), (_, other) = (calibrating(connect, recording(seconds=20)) for _ in range(2))
    active = stuck.call("POST", "/calibration/fit")["id"]
    stuck.until(lambda status: not status["counting"], "/calibration")
    (part,) = service.folder.glob(f"calibrations/session-{stuck.name}/*.xdf")
    part.unlink()
    os.mkfifo(part)  # Whoever opens this waits for ever.
    assert stuck.refusal("DELETE", "/calibration/fit")[0] == 409
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(service.http.post, f"{stuck.path}/calibration/fit")
        stuck.until(lambda status: status["calibration"] == "fitting")
        assert other.call("POST", "/calibration/fit")["active"]
        assert stuck.call("DELETE", "/calibration/fit")["state"] == "fitted"
        assert (answer.result().json()["error"]["code"], stuck.status()["model"]) == ("cancelled", active)

        answer = pool.submit(service.http.post, f"{stuck.path}/calibration/fit")
        stuck.until(lambda status: status["calibration"] == "fitting")
        stuck.call("DELETE")
        assert (answer.result().json()["error"]["code"], part.parent.exists()) == ("cancelled", False)
