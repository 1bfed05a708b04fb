"""Events with fields, through real LSL and a real server, and back from the session's recording."""

import json

import pylsl
import pytest

import bci_online
from bci_online.core.markers import parse_marker
from tests.helpers import recording
from tests.live.sender import Sender

FLASHES = [(m.time, s) for m in recording().markers if (s := parse_marker(m.text)).label is not None][:240]


def test_from_unknown_json_to_a_proposal_a_model_and_a_recording_that_needs_no_rule(open_session, tmp_path):
    with Sender(recording()) as source:
        info = pylsl.StreamInfo(name := f"{source.name}-task", "Markers", 2, 0, "string", name)
        info.set_channel_labels(["label", "data"])
        task = pylsl.StreamOutlet(info)
        session = open_session(eeg={"stream": source.name, "stall_seconds": 60}, markers=name, model=None)
        session.until_state("running")
        session.call("POST", "/calibration", {})
        for time, stimulus in FLASHES:
            data = {"notes": "x" * 2000, "item": stimulus.code, "hit": bool(stimulus.label)}
            task.push_sample(["go", json.dumps(data)], source.time(time))
        source.send(markers=False)
        shown = session.until(lambda shown: shown["events"] == len(FLASHES), "/markers")
        assert shown["fields"][-1] == {"name": "hit", "values": [["false", 200], ["true", 40]], "distinct": 2}
        assert shown["proposal"]["markers"] == {
            "target": ["hit=true"],
            "nontarget": ["hit=false"],
            "code": "item",
        }
        assert session.status()["results"] == 0

        session.call("PATCH", "/settings", {"markers": shown["proposal"]["markers"]})
        session.until(lambda status: status["eeg"]["samples"] == len(recording().stamps))
        fitted = session.call("POST", "/calibration/fit", {})
        assert (fitted["quality"]["targets"], fitted["marker_code"]) == (40, "item")
        event = {"marker": "go", "time": source.time(37), "fields": {"hit": False}}
        assert session.call("POST", "/events?wait=true", event)["status"] == "ok"

        for time, stimulus in FLASHES[-60:]:
            for lag in (0, 0.05):
                data = json.dumps({"item": stimulus.code, "hit": bool(stimulus.label)})
                task.push_sample(["go", data], source.time(time + lag + 100))
        assert session.until_warning("count twice")
        file = session.service.folder / "recordings" / session.status()["recording"]
        session.call("DELETE")
    with pytest.warns(bci_online.BciWarning, match="120 no_data"):
        quality = bci_online.calibrate(file).quality
    assert (quality.targets, quality.nontargets) == (40, 201)
