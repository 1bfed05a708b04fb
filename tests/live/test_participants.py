"""Whose trials, models and recordings are whose."""

import pyxdf

from tests.helpers import recording, unique
from tests.live.sender import Sender
from tests.live.test_calibration import calibrating, counts, expected_counts, labels

FIRST, SECOND = recording(seconds=20), recording(1, seconds=16)


def test_on_another_stream_a_calibration_waits_and_its_fit_mixes_only_if_asked(connect):
    first, session = calibrating(connect, FIRST)
    with Sender(SECOND) as second:
        session.call(
            "PATCH", "/settings", {"eeg": {"stream": second.name}, "markers": {"stream": second.markers_name}}
        )
        assert first.name in session.until_warning("paused")
        status = session.until(lambda status: not status["counting"], "/calibration")
        assert (status["state"], status["stream"], status["same_source"]) == ("paused", first.name, False)
        assert counts(status) == expected_counts(FIRST)
        assert session.refusal("POST", "/calibration")[0] == 409

        session.until(
            lambda status: status["state"] == "running" and status["markers"]["stream"] == second.markers_name
        )
        status = session.call("POST", "/calibration", {"resume": True})
        assert (counts(status), status["other_trials"]) == ((0, 0), len(labels(FIRST)))
        assert "mix" in session.refusal("POST", "/calibration/fit")[1]
        second.send()
        session.scores(len(labels(FIRST)) + len(labels(SECOND)))
        alone, mixed = (session.call("POST", "/calibration/fit", {"mix": mix}) for mix in (False, True))
    assert counts(alone["quality"]) == expected_counts(SECOND)
    assert "another stream" in alone["warnings"][0]
    assert sum(counts(mixed["quality"])) == len(labels(FIRST)) + len(labels(SECOND))


def test_a_participants_name_goes_with_their_trials_model_recording_and_report(connect, service, tmp_path):
    name, note = f'<script>Zo\u00eb & "{unique()}"</script>\n]]>', "cap B </note></info>"
    _, session = calibrating(connect, FIRST, participant=name, note=note)
    recorded = session.status()["recording"]
    growing = service.http.get(f"/v1/recordings/{recorded}/file")
    assert (growing.content[:4], recorded in growing.headers["content-disposition"]) == (b"XDF:", True)
    assert service.http.delete(f"/v1/recordings/{recorded}").status_code == 409

    fitted = session.call("POST", "/calibration/fit")
    assert (fitted["participant"], fitted["note"]) == (name, note)
    (listed,) = service.call("GET", "/v1/models", params={"participant": name.upper()})["models"]
    assert (listed["id"], listed["trials_of"]) == (fitted["id"], [session.name])
    assert session.call("GET", "/calibration")["own"] == [fitted["id"], recorded]
    report = service.http.get(f"{session.path}/calibration/report")
    assert report.headers["content-type"].startswith("text/html")
    assert (fitted["id"] in report.text, "<img" in report.text, "<script" in report.text) == (
        True,
        True,
        False,
    )

    session.call("POST", "/calibration", {"resume": True})
    session.call("PATCH", "/settings", {"participant": "Bob"})
    status = session.call("GET", "/calibration")
    assert (status["state"], status["participant"]) == ("paused", name)
    assert session.call("POST", "/calibration/fit", {"activate": False})["participant"] == name
    status = session.call("POST", "/calibration", {"resume": True, "mix": True})
    assert (status["participant"], counts(status)) == ("Bob", expected_counts(FIRST))

    (entry,) = service.call("GET", "/v1/recordings", params={"participant": name})["recordings"]
    content = service.http.get(f"/v1/recordings/{recorded}/file").content
    assert (entry["name"], entry["note"], entry["bytes"], entry["active"]) == (
        recorded,
        note,
        len(content),
        False,
    )
    (tmp_path / "download.xdf").write_bytes(content)
    assert pyxdf.load_xdf(tmp_path / "download.xdf")[1]["info"]["bci_online"][0]["participant"] == [name]
    service.call("DELETE", f"/v1/recordings/{recorded}")
    for path in (recorded, "..%2Fbci-online.json", "..%5Cbci-online.json"):
        assert service.http.get(f"/v1/recordings/{path}/file").status_code == 404
