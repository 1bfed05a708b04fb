import tomllib
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from bci_online.sources.simulator import Headset, schedule
from bci_online.sources.simulator.live import LiveHeadset
from tests.helpers import unique
from tests.web.helpers import HOSTILE, press, visit


def waiting_session(service):
    session = service.session(unique("session"))
    service.call("POST", "/v1/sessions", {"name": session.name, "eeg": unique("absent")})
    return session


def muse():
    """A headset with a Muse's channels, whose program sends 2 for a target and 1 for the rest."""
    headset = Headset(5, amplitude=3)
    headset.layout = replace(headset.layout, labels=("TP9", "AF7", "AF8", "TP10", "Right AUX"))
    events = (
        event._replace(marker="2" if event.kind == "target" else "1")
        for event in schedule("speller", rounds=1000)
        if event.kind
    )
    return LiveHeadset(unique("Muse"), headset, events)


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).first.click()
    return download.value.path().read_bytes()


def test_with_no_stream_it_says_what_to_do_and_starts_the_simulator(service, page):
    session = waiting_session(service)
    session.call("PATCH", "/settings", {"presets": ["muse"]})  # As a restart leaves it, after a Muse.
    visit(page, session)
    expect(page.locator("#message")).to_contain_text("absent-")
    expect(page.get_by_text("No EEG stream is visible")).to_be_visible()
    expect(page.get_by_role("button", name="Fit")).to_be_disabled()
    expect(page.locator("#next-title")).to_have_text("Connect a headset")
    press(page, "Start the simulator")
    expect(page.locator("#state")).to_have_text("Running")
    expect(page.get_by_role("button", name="Use Simulator as the EEG")).to_have_attribute(
        "aria-pressed", "true"
    )
    press(page, "Stop the simulator")
    session.until(lambda settings: not settings["eeg"]["stream"], "/settings")
    assert not service.call("GET", "/v1/simulator")["running"]
    expect(page.get_by_role("button", name="Start the simulator")).to_be_visible()
    session.until(lambda status: not status["recording"])
    page.close()
    session.call("DELETE")


def test_from_an_unknown_headset_to_a_named_model_and_back_again(service, page, expected_errors):
    expected_errors.append("status of 409")  # The cancelled fit's answer.
    page.on("dialog", lambda dialog: dialog.accept())
    session, name = waiting_session(service), f"Zoë {HOSTILE}"
    with muse() as headset:
        visit(page, session)
        page.get_by_label("Participant", exact=True).fill(name)
        page.get_by_label("Note", exact=True).fill("dry electrodes")
        page.keyboard.press("Enter")
        press(page, f"Use {headset.name} as the EEG")
        press(page, "Apply muse")
        expect(page.locator("#suggestion")).to_be_hidden()
        expect(page.get_by_label("Use Right AUX")).not_to_be_checked()
        page.get_by_label("Use AF8").uncheck()
        page.get_by_label("Name of channel 1").fill("Pz")
        page.keyboard.press("Enter")
        expect(page.locator("#channels b")).to_have_text(["Pz", "AF7", "TP10"])
        page.get_by_role("button", name="Target: 2", exact=True).click()
        page.get_by_role("button", name="Non-target: 1").click()
        expect(page.locator("#seen [aria-pressed=true]")).to_have_text(["Non-target", "Target"])
        config = tomllib.loads(downloaded(page, "Download config").decode())
        assert (config["eeg"]["channels"], config["markers"]["target"]) == (["Pz", "AF7", "TP10"], ["2"])

        page.locator("#start").click()
        expect(page.locator("#report")).to_be_visible()
        page.get_by_label("Participant", exact=True).fill("Ben")
        page.keyboard.press("Enter")
        expect(page.locator("#calibration-state")).to_have_text("Paused")
        expect(page.locator("#whose")).to_contain_text(name)
        expect(page.get_by_label("Note", exact=True)).to_have_value("")
        page.get_by_label("Participant", exact=True).fill(name)
        page.keyboard.press("Enter")
        session.until(lambda status: status["participant"] == name)
        page.get_by_role("button", name="Resume").click()
        expect(page.locator("#calibration-state")).to_have_text("Collecting")
        page.get_by_label("Detector").select_option("auto")
        session.until(lambda status: status["detector"] == "auto", "/calibration")
        page.get_by_role("button", name="Fit", exact=True).click()
        page.get_by_role("button", name="Cancel the fit").click()
        expect(page.locator("#calibration-state")).to_have_text("Collecting")
        page.get_by_label("Detector").select_option("robust-lmm")
        session.until(lambda status: status["detector"] == "robust-lmm", "/calibration")
        page.get_by_role("button", name="Fit", exact=True).dblclick()
        expect(page.locator("#next-title")).to_have_text(f"Ready for {name}")
        fitted = session.status()["model"]
        session.call("DELETE", "/model")
        page.goto(service.url)
        session.call("DELETE")

        later = service.session(unique("session"))
        settings = {"eeg": config["eeg"], "markers": config["markers"], "participant": name}
        service.call("POST", "/v1/sessions", {"name": later.name} | settings)
        later.until_state("running")
        visit(page, later)
        press(page, "Calibrate with it as the prior")
        expect(page.locator("#priors")).to_contain_text(name)
        later.until(lambda status: status["can_fit"], "/calibration")
        built_on = later.call("POST", "/calibration/fit", {"activate": False})
        assert built_on["provenance"]["priors"] == [fitted]
        service.call("DELETE", f"/v1/models/{built_on['id']}")
        page.reload()
        press(page, "Use it")
        expect(page.locator("#tiles")).to_contain_text(name)
        assert later.status()["model"] == fitted
        page.get_by_role("link", name="People").click()
        recordings = service.call("GET", "/v1/recordings", params={"participant": name})["recordings"]
        old = next(recording for recording in recordings if not recording["active"])
        assert len(downloaded(page, f"Download {old['name']}")) == old["bytes"]
        page.get_by_role("button", name=f"Delete {old['name']}").click()
        expect(page.locator("#recordings")).not_to_contain_text(old["name"])
        assert not (service.folder / "recordings" / old["name"]).exists()
        assert page.locator("main img").count() == 0
        page.close()
        later.call("DELETE")


def test_a_headset_is_read_from_the_page_and_a_reload_still_shows_it(service, page, expected_errors):
    expected_errors.append("status of 503")  # The page may ask for the signal just as the headset goes.
    pytest.importorskip("brainflow")
    visit(page, session := waiting_session(service))
    page.get_by_label("Headset to read directly").select_option("synthetic")
    press(page, "Connect")
    session.until(lambda status: status["eeg"] and len(status["eeg"]["channels"]) == 16)
    page.reload()
    page.locator("#toggle-setup").click()
    expect(page.locator("#headset-state")).to_have_text("Streaming Synthetic: 16 channels at 250 Hz.")
    press(page, "Disconnect")
    session.until(lambda settings: settings["eeg"]["stream"] is None, "/settings")
    assert service.call("GET", "/v1/headset")["state"] == "off"
    page.close()
    session.call("DELETE")
