"""The dashboard says only what is true now: after a deletion, a dropout, a restart and a withdrawal."""

import socket
from dataclasses import replace

from playwright.sync_api import expect

from bci_online.core.provenance import Provenance
from tests.helpers import Service, model, recording, unique
from tests.live.sender import Sender
from tests.web.helpers import HOSTILE, RESTART_ERRORS, overflows, visit


def model_of(name, **info):
    info |= {"participant": name, "provenance": Provenance()}
    return replace(model(), info=model().info.model_copy(update=info), text="")


def test_priors_a_restart_and_a_withdrawal(tmp_path, page, expected_errors):
    expected_errors += [*RESTART_ERRORS, "status of 422"]
    page.on("dialog", lambda dialog: dialog.accept())
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    ann, sender = f"Ann {HOSTILE}", Sender(recording(1, 20, amplitude=2))
    arguments = "--port", port, "--eeg", sender.name, "--markers", sender.markers_name, "--participant", "Bob"
    with sender, Service(tmp_path, *arguments) as first:
        session = first.session()
        session.call("PATCH", "/settings", {"eeg": {"stall_seconds": 60}})
        first.upload(model_of(ann))
        deleted, other_cap = (
            first.upload(model_of("Cy")),
            first.upload(model_of("Di", channels=tuple("abcdefgh"))),
        )
        visit(page, session)
        expect(page.locator("#next-title")).to_have_text("Calibrate Bob")
        prior, chips = page.get_by_label("Prior", exact=True), page.locator("#priors li")
        prior.select_option(other_cap)
        expect(chips).to_have_count(1)
        page.locator("#start").click()
        expect(page.locator("#calibration-note")).to_contain_text("has no channel")
        page.get_by_role("button", name="The same, with the lab as the prior").click()
        expect(page.locator("#next-title")).to_have_text("Run your task")
        expect(page.locator("#calibration-note")).to_be_empty()
        prior.select_option(deleted)
        expect(chips).to_have_count(2)
        first.call("DELETE", f"/v1/models/{deleted}")
        page.reload()
        page.get_by_role("button", name="Remove the prior One that has been deleted").click()
        expect(chips).to_have_text(["The lab: everybody whose model suitsRemove"])
        sender.send()
        session.until(lambda status: status["assessed"] > 100, "/calibration")
        page.locator("#fit").click()
        expect(page.locator("#model-facts")).to_contain_text(f"builds on {ann}")
        auc = f"{session.call('GET', '/calibration')['auc']:.2f}"
    page.locator("#resume").click()
    expect(page.locator("#calibration-note")).to_contain_text("does not answer")
    with Service(tmp_path, *arguments) as second:
        expect(page.locator("#calibration-note")).to_be_empty()
        page.reload()
        expect(page.locator("#auc")).to_have_text(auc)
        page.set_viewport_size({"width": 360, "height": 640})
        page.get_by_role("link", name="People").click()
        page.get_by_role("button", name=ann).click()
        expect(page.locator("#person-facts")).to_have_text("Part of 1 other model")
        assert not overflows(page)
        page.get_by_role("button", name="Withdraw…").click()
        page.get_by_role("button", name="Delete all their data").click()
        expect(page.locator("#withdrawal")).to_contain_text("Nothing of theirs is left")
        page.get_by_role("button", name="Close").click()
        expect(page.locator("#people b")).to_have_text(["Bob", "Di"])
        expect(page.locator("#models")).to_contain_text("has withdrawn")
        assert "Ann" not in str(second.session().call("GET", "/calibration"))
        expect(page.locator("body")).not_to_contain_text("Ann")
        assert "Ann" not in page.content()
        report = second.http.get(page.locator("#models a", has_text="Report").get_attribute("href"))
        assert f"Calibration report {second.session().status()['model']}" in report.text


def test_deleted_models_an_unticked_channel_a_dropout_and_a_model_that_does_not_fit(
    connect, service, page, expected_errors
):
    expected_errors.append("status of 404")
    page.on("dialog", lambda dialog: dialog.accept())
    name, sender = unique("person"), Sender(recording())
    earlier, later = (service.upload(model_of(name, note=note)) for note in "ab")
    session = connect(sender, participant=name, model=earlier)
    session.call("PUT", "/model", {"id": later})
    visit(page, session)
    expect(page.locator("#rollback")).to_be_enabled()
    page.get_by_role("link", name="People").click()
    expect(page.locator(f"[data-id='{later}']").get_by_role("button", name="Delete")).to_be_disabled()
    page.locator(f"[data-id='{earlier}']").get_by_role("button", name="Delete").click()
    expect(page.locator("#models li")).to_have_count(1)
    page.get_by_role("link", name="Dashboard").click()
    expect(page.locator("#rollback")).to_be_disabled()

    session.call("PATCH", "/settings", {"eeg": {"channels": ["Cz", "Pz"]}})
    expect(page.locator("#warnings")).to_contain_text("The model still scores")
    sender.send(2)
    session.until(lambda status: status["eeg"]["samples"])
    sender.close()
    session.call("PATCH", "/settings", {"eeg": {"stall_seconds": 1}})
    session.until(lambda status: status["state"] == "stalled" and not status["recording"])
    expect(page.locator("#next-title")).to_have_text("Check the headset")
    with Sender(recording(), sender.name) as again:
        session.until(lambda status: status["recording"])
        session.call("PATCH", "/settings", {"eeg": {"stall_seconds": 60}})
        again.eeg.wait_for_consumers(60)
        again.send(2)
        expect(page.locator("#readings")).to_contain_text("1 gap")
        session.call("PATCH", "/settings", {"eeg": {"channels": None, "labels": list("abcdefgh")}})
        expect(page.locator("#message code")).to_have_text("labels")
        page.get_by_role("button", name="Forget the last headset's channels").click()
        expect(page.locator("#state")).to_have_text("Running")
