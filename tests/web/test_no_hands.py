import re

import numpy as np
import pytest
from playwright.sync_api import expect

import bci_online
from bci_online.client import Client
from tests.helpers import model
from tests.web.helpers import PICTURE, sit_down, start

SELECTION = {"grid": "4x4", "keys": "ABCDEFGHIJ_<", "actions": ["speak", "rest", "stop", "help"]}
# A headless browser has no voice, and one plan is held up for longer than the flashes in hand last.
_PATCHES = """
window.spoken = [];
speechSynthesis.getVoices = () => [{ localService: true, lang: "en" }];
speechSynthesis.speak = ({ text }) => spoken.push(text);
window.SpeechSynthesisUtterance = function (text) { this.text = text; };
let asked = 0;
const plain = fetch;
window.fetch = async (path, options) => {
  if (path.includes("/flashes") && ++asked === 3) await new Promise((resolve) => setTimeout(resolve, 500));
  return plain(path, options);
};
"""


@pytest.mark.long
def test_a_person_speaks_calls_rests_wakes_and_stops_by_eeg_alone(
    connect, service, page, tmp_path, monkeypatch
):
    monkeypatch.setattr("tests.web.helpers._DELAY", 1.0)  # The alarm slows a busy browser.
    page.add_init_script(_PATCHES)
    person, session = sit_down(connect, page, model=service.upload(model()), selection=SELECTION)
    plan = ["B", "Speak", "Help", "Rest"]

    def aim(prompt, _typed, keys):
        if "Wake 1" in keys:
            return None if plan else prompt[-7:-1]
        if plan and prompt.startswith(f"{plan[0]}:"):
            plan.pop(0)
        return plan[0] if plan else "Stop"

    def begin():
        expect(page.locator("#begin")).to_be_enabled()
        page.get_by_label("Skip the cued letters").check()
        page.locator("details").evaluate("(details) => (details.open = true)")
        page.get_by_label("Go on learning").uncheck()
        page.locator("[name=language]").select_option("")
        start(page, "type", confidence=99.9)

    person._aim = aim
    page.locator("#face").set_input_files(__file__)
    expect(page.locator("#face-note")).to_contain_text("is not a picture")
    page.locator("#face").set_input_files(PICTURE)
    begin()
    expect(page.locator("#prompt")).to_contain_text("Resting")
    assert page.evaluate("spoken") == ["b"]
    expect(page.locator("#call")).to_be_visible()
    assert "calling for help" in " ".join(session.status()["warnings"])

    page.reload()
    expect(page.locator("#presence")).to_contain_text("resting")
    expect(page.locator("#face-preview")).to_be_visible()
    page.get_by_role("button", name="I am here").click()
    expect(page.locator("#call")).to_be_hidden()
    plan.clear()
    person.seen.clear()
    begin()
    page.wait_for_function(
        """() => [...document.querySelectorAll(".lit")].some((cell) =>
            getComputedStyle(cell).backgroundImage.includes("data:image"))"""
    )
    expect(page.locator("#outcome-text")).to_contain_text("The person stopped the flashes")
    at_rest = [moment for moment, shown in person.seen if re.fullmatch(r"Wake \d|·", shown)]
    assert len(at_rest) > 20
    assert np.median(np.diff(at_rest)) > 1 / 3

    with Client(service.url, session=session.name) as client:
        assert client.presence() == {"state": "stopped", "calling": False, "wake_item": None}
        client.presence(state="typing")
        (flash,) = client.next_flashes(pace=0.1, new=True)
        assert set(flash.marker.removeprefix("flash/").split("+")) == set(map(str, flash.items))
        client.download_recording(session.status()["recording"], tmp_path / "typed.xdf")
        client.download_model(model().id, tmp_path / "me.model")
    replay = bci_online.load_model(tmp_path / "me.model").select
    with pytest.warns(bci_online.BciWarning, match="still being written"):
        replayed = replay(tmp_path / "typed.xdf", confidence=0.999, **SELECTION)
    live = session.call("GET", "/selections")["selections"]
    assert [choice["key"] for choice in live] == ["B", "speak", "help", "rest", "stop"]
    assert [(c.key, c.flashes) for c in replayed] == [(c["key"], c["flashes"]) for c in live]
