import re
import socket
from dataclasses import replace

from playwright.sync_api import expect

from bci_online.sources.simulator import Headset, schedule
from bci_online.sources.simulator.live import LiveHeadset
from bci_online.storage.model_file import encode_model, load_model
from tests.helpers import Service, model, recording, unique
from tests.live.sender import Sender
from tests.web.helpers import HOSTILE, RESTART_ERRORS, overflows, press, set_hidden, visit


def test_calibrate_fit_upload_swap_and_roll_back_by_keyboard(connect, page, tmp_path, expected_errors):
    headset = LiveHeadset(unique(), Headset(amplitude=3), schedule("speller", rounds=50))
    session = connect(headset, markers=headset.markers_name)
    visit(page, session)
    press(page, "Start")
    other, file = model(), tmp_path / "other.safetensors"
    expect(page.locator("#auc")).to_have_text(re.compile(r"\d\.\d\d"))
    expect(page.locator(".plot.drawn")).to_have_count(2)  # Traces and averages; there is no model yet.
    page.get_by_label("Detector").select_option("shrinkage-lda")
    session.until(lambda status: status["detector"] == "shrinkage-lda", "/calibration")
    press(page, "Fit")
    expect(page.locator("#next-title")).to_have_text("Ready for this person")
    expect(page.locator("#model-card")).to_contain_text(
        re.compile("Unnamed · speller · .*shrinkage-lda", re.S)
    )
    fitted = session.status()["model"]
    expect(page.locator(".plot.drawn:is(#traces, #averages, #scores)")).to_have_count(3)
    expect(page.locator("#tiles")).to_contain_text(re.compile(r"[\d.]+ ms\s*Median"))

    page.get_by_role("link", name="People").press("Enter")
    file.write_bytes(encode_model(other))
    with page.expect_file_chooser() as chooser:
        press(page, "Upload a model…")
    chooser.value.set_files(file)
    name = f"Unnamed · speller · uploaded, of unknown date ({other.id})"
    press(page, f"Use {name}")
    expect(page.get_by_role("button", name=f"In use {name}")).to_be_focused()
    assert session.status()["model"] == other.id
    with page.expect_download() as download:
        page.get_by_role("link", name=f"Download {name}").press("Enter")
    assert load_model(download.value.path()).id == other.id
    expected_errors.append("status of 422")
    page.locator("#model-file").set_input_files(
        {"name": "a", "mimeType": "text/plain", "buffer": b"no model"}
    )
    expect(page.locator("#people-note.bad")).to_contain_text("The upload")

    page.go_back()
    press(page, "Roll back")
    expect(page.locator("#model-report")).to_have_attribute("href", f"/v1/models/{fitted}/report")
    expect(page.locator(f"#prior [value='{fitted}']")).to_have_count(0)  # It holds these very trials.
    page.get_by_label("Prior", exact=True).select_option(other.id)
    expect(page.locator("#calibration-note")).to_contain_text("shrinkage-lda takes no prior")
    expect(page.locator(".note.good:not(:empty)")).to_have_count(0)


def test_it_shows_selections_and_rests_while_hidden(connect, service, page):
    headset = LiveHeadset(unique(), Headset(amplitude=3), ())
    settings = {"model": service.upload(model()), "selection": {"grid": "6x6", "min_flashes": 24}}
    session = connect(headset, markers=headset.markers_name, **settings)
    with page.expect_websocket() as feed:
        visit(page, session)
    expect(page.locator("#posterior > div")).to_have_count(36)
    set_hidden(page, True)
    if not feed.value.is_closed():
        feed.value.wait_for_event("close")
    since = page.evaluate("performance.clearResourceTimings(), performance.now()")
    headset.run_schedule(schedule("speller", text="K", rounds=100, labelled=False))
    session.until(lambda page: page["selections"], "/selections?wait=5")
    assert page.locator("#spelled").inner_text() == ""
    assert page.locator("#latest tr").count() == 0
    requests = page.evaluate("performance.getEntriesByType('resource').map((entry) => entry.toJSON())")
    assert not [r["name"] for r in requests if r["startTime"] > since and "/signal" in r["name"]]
    set_hidden(page, False)
    expect(page.locator("#spelled")).to_have_text("K")
    expect(page.locator("#posterior .likely")).to_contain_text("K")


def test_users_text_stays_text_with_256_channels_in_a_narrow_window(connect, page):
    headset = Headset(256, 100)
    headset.layout = replace(headset.layout, labels=(HOSTILE, *headset.layout.labels[1:]))
    session = connect(LiveHeadset(unique("<b>eeg"), headset, markers=False))
    page.set_viewport_size({"width": 360, "height": 640})
    visit(page, session)
    session.call("POST", "/events", {"marker": HOSTILE})
    expect(page.locator("#warnings")).to_contain_text("<img src=x")
    expect(page.locator("#seen code")).to_have_text(HOSTILE)
    session.call("POST", "/events", {"marker": f"target/{HOSTILE}"})
    expect(page.locator("#latest")).to_contain_text(HOSTILE)
    expect(page.locator("#tiles")).to_contain_text("<b>eeg")
    expect(page.locator("#channels li")).to_have_count(256)
    expect(page.locator("#channels li").first).to_contain_text(HOSTILE)
    expect(page.locator("#average-channel option").first).to_have_text(HOSTILE)
    page.get_by_label("Channels shown").select_option(label="Channels 241\N{EN DASH}256")
    assert page.locator("main img").count() == 0
    assert not overflows(page)


def test_the_picker_changes_session_and_one_channel_is_drawn(connect, service, page):
    session = connect(LiveHeadset(unique(), Headset(1), markers=False))
    page.goto(service.url)
    page.get_by_role("navigation", name="Sessions").get_by_role("link", name=session.name).click()
    expect(page.locator("#channels li")).to_have_text([re.compile("^Pz")])
    expect(page.locator("#traces.drawn")).to_be_visible()
    expect(page.locator("#first-steps")).to_be_hidden()
    page.get_by_role("link", name="Stimulus", exact=True).click()
    expect(page.locator("#sessions [aria-current]")).to_have_text(session.name)


def try_a_route_in_the_reference(service, page):
    paths = service.call("GET", "/openapi.json")["paths"]
    page.goto(f"{service.url}/docs?token=s3cret")
    expect(page.locator(".opblock")).to_have_count(sum(map(len, paths.values())))
    assert "s3cret" not in page.url
    route = page.locator("#operations-sessions-get_session")
    route.locator(".opblock-summary-control").click()
    route.get_by_placeholder("name").fill("main")
    route.get_by_role("button", name="Execute").click()
    expect(route.locator(".live-responses-table")).to_contain_text('"state": "waiting"')


def test_the_pages_take_a_token_and_reconnect_after_a_restart(tmp_path, page, expected_errors):
    expected_errors += [*RESTART_ERRORS, "status of 401"]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    arguments = "--port", port, "--eeg", unique("absent"), "--token", "s3cret"
    markers = page.locator("#latest td:nth-child(2)")
    with Service(tmp_path, *arguments, token="s3cret") as first:
        assert page.goto(first.url).status == 401
        try_a_route_in_the_reference(first, page)
        page.context.clear_cookies()
        page.goto(f"{first.url}/?token=s3cret&session=main")
        expect(page).to_have_url(f"{first.url}/?session=main")
        page.reload()
        first.session().call("POST", "/events", [{"marker": "flash/1"}, {"marker": "flash/2"}])
        expect(markers).to_have_text(["flash/2", "flash/1"])
    expect(page.locator("#message")).to_contain_text("reconnects by itself")
    with Service(tmp_path, *arguments, token="s3cret") as second:
        second.session().call("POST", "/events", {"marker": "flash/3"})
        expect(markers).to_have_text(["flash/3"])
        expect(page.locator("#state")).to_have_text("Waiting")


def test_a_button_mends_markers_that_come_late(connect, service, page):
    recorded = recording(0, 100)
    sender = Sender(replace(recorded, markers=[m._replace(time=m.time + 0.3) for m in recorded.markers]))
    session = connect(sender, markers=sender.markers_name, model=service.upload(model()))
    visit(page, session)
    for end in range(10, 61, 10):
        sender.send(end)
        session.until(lambda status, end=end: status["eeg"]["samples"] >= end * 256)
        session.until(lambda status: status["health"]["recent_auc"])
    expect(page.locator("#health.bad")).to_contain_text("The model has stopped working: its recent AUC")
    page.get_by_role("button", name="Set the markers' offset").click()
    expect(page.locator("#health")).to_be_empty()
    assert abs(session.call("GET", "/settings")["markers"]["offset"] + 0.3) < 0.04
