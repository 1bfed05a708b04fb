"""The stimulus page with a restart, a reload, a second tab and a second person."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.helpers import Service, model, unique
from tests.web.helpers import PICTURE, RESTART_ERRORS, Person, sit_down, start, visit

TYPING = {"grid": "2x3", "keys": "ANE_.<", "words": ["Anne"]}
# Holds back the feed's messages, or the refusals, so that the other tells of a change first.
_DELAYS = """
let held = {};
window.hold = (what) => void (held = { [what]: new Promise((resolve) => (window.letThrough = resolve)) });
const plain = fetch;
window.fetch = async (...request) => {
  const response = await plain(...request);
  if (!response.ok) await held.refusal;
  return response;
};
Object.defineProperty(WebSocket.prototype, "onmessage", {
  set(listener) {
    this.addEventListener("message", (event) => Promise.resolve(held.feed).then(() => listener(event)));
  },
});
"""


def test_after_a_restart_the_calibration_collects_every_flash_again(tmp_path, page, expected_errors):
    expected_errors += RESTART_ERRORS
    with Person() as person:
        person.watch(page)
        arguments = tmp_path, "--eeg", person.name, "--markers", "none"
        with Service(*arguments) as first:
            visit(page, first.session("main"), "/stimulus")
            start(page, "calibrate-speller", letters="b7", rounds=4)
            person.see_flashes(page)
        expect(page.locator("#prompt")).to_contain_text("Paused")
        with Service(*arguments, "--port", urlsplit(first.url).port) as second:
            page.get_by_role("button", name="Resume").click()
            expect(page.locator("#outcome-text")).to_contain_text("Fitted and active")
            assert second.session("main").call("GET", "/calibration")["targets"] >= 16


def test_no_task_flashes_on_when_its_trials_go_nowhere(connect, service, page):
    person, session = sit_down(connect, page, model=service.upload(model()))
    start(page, "calibrate-speller")
    person.see_flashes(page)
    session.call("DELETE", "/calibration")
    expect(page.locator("#outcome-text")).to_contain_text("discarded elsewhere")
    start(page, "spell", mostRounds=30)
    for route, reason in (("/selection", "selection was changed"), ("/model", "no model any more")):
        person.see_flashes(page)
        session.call("DELETE", route)
        expect(page.locator("#prompt")).to_contain_text(reason)
        page.keyboard.press("Space" if route == "/selection" else "Escape")


def test_a_reload_loses_neither_keys_nor_settings_and_a_second_tab_waits(connect, service, page):
    person, session = sit_down(connect, page, model=service.upload(model()), selection=TYPING)
    before = session.call("GET", "/settings")["selection"]
    start(page, "spell", flashPace=130)
    person.see_flashes(page)
    other = page.context.new_page()
    visit(other, session, "/stimulus")
    expect(other.locator("#readiness")).to_contain_text("another tab")
    expect(other.get_by_role("button", name="Start")).to_be_disabled()
    assert session.call("GET", "/selection")["settings"]["keys"] is None

    page.reload()
    expect(other.get_by_role("button", name="Start")).to_be_enabled()
    assert session.call("GET", "/settings")["selection"] == before
    expect(page.locator("[name=flashPace]")).to_have_value("130")
    expect(page.locator("[value=spell]")).to_be_checked()
    expect(page.locator("[name=keys]")).to_have_value(TYPING["keys"])
    expect(page.get_by_label("I have read this warning")).not_to_be_checked()


@pytest.mark.parametrize("told_by", ["feed", "refusal"])
def test_the_next_person_gets_nothing_of_the_last(connect, service, page, expected_errors, told_by):
    expected_errors.append("409")
    page.add_init_script(_DELAYS)
    hers = model().child(model().form, model().statistics, 0, participant=unique("Anne"), task="oddball")
    settings = {"model": service.upload(hers), "selection": TYPING, "participant": hers.info.participant}
    person, session = sit_down(connect, page, **settings)
    session.call("PUT", "/text", {"text": "ANNE"})
    expect(page.get_by_label("Skip the cued letters")).not_to_be_checked()
    page.get_by_label("Skip the cued letters").check()
    expect(page.locator("#model-note")).to_contain_text("another task (oddball)")
    page.locator("#face").set_input_files(PICTURE)
    expect(page.locator("#face-preview")).to_be_visible()
    start(page, "type", flashPace=130)
    person.see_flashes(page)

    page.evaluate("(what) => hold(what)", "refusal" if told_by == "feed" else "feed")
    session.call("PATCH", "/settings", {"participant": unique("Bob")})
    if told_by == "refusal":
        expect(page.locator("#outcome-text")).to_be_visible()
        page.evaluate("letThrough()")
    expect(page.get_by_label("I have read this warning")).not_to_be_checked()
    page.evaluate("letThrough()")
    expect(page.locator("#begin")).to_be_enabled()
    expect(page.locator("#outcome-text")).to_have_text("Stopped. The session has another participant now.")
    for hidden in ("#text-card", "#active-model", "#stage", "#face-preview"):
        expect(page.locator(hidden)).to_be_hidden()
    expect(page.locator("[name=flashPace]")).to_have_value("150")
    assert session.call("GET", "/selection")["typing"]["words"] == []

    session.call("PATCH", "/settings", {"participant": hers.info.participant.upper()})
    expect(page.locator("[name=flashPace]")).to_have_value("130")
    expect(page.locator("#active-model")).to_be_visible()
    expect(page.locator("#outcome")).to_be_hidden()
    assert session.call("GET", "/settings")["selection"]["words"] == ["Anne"]
