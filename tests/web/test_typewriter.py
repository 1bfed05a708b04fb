import re

import numpy as np
from playwright.sync_api import expect

from tests.helpers import model
from tests.web.helpers import DELETE, SPACE, sit_down, start, visit

# A headless browser has no display to keep awake, so this notes what the page asks for.
_WAKE_LOCK = """
window.locks = 0;
navigator.wakeLock.request = async () => (locks++, { release: () => locks-- });
"""


def test_a_person_goes_from_start_to_a_text_that_survives_a_reload(connect, page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.add_init_script(_WAKE_LOCK)
    person, session = sit_down(connect, page)
    expect(page.locator("[name=task]").first).to_be_checked()
    person.wish = "I THINK "
    start(page, "type", sentence=person.wish, confidence=99)
    expect(page.locator("#prompt")).to_contain_text("Copy: I THINK")
    assert page.evaluate("locks") == 1
    expect(page.locator("#outcome-text")).to_contain_text(
        re.compile(r"Typed 7 characters in \d+ s: [\d.]+ correct characters a minute.* Fitted and active")
    )
    assert page.evaluate("locks") == 0
    calibration = session.call("GET", "/calibration")
    assert session.service.call("GET", f"/v1/models/{calibration['model']}")["window"][1] < 0.8
    assert "THINK" in [choice["key"] for choice in session.call("GET", "/selections")["selections"]]
    assert session.call("GET", "/selection")["typing"]["learn"]

    page.reload()
    expect(page.locator("#text")).to_have_js_property("textContent", "I THINK ")
    expect(page.get_by_label("Skip the cued letters")).to_be_checked()
    page.get_by_role("button", name="Copy").click()
    expect(page.locator("#text-note")).to_have_text("Copied.")
    assert page.evaluate("navigator.clipboard.readText()") == "I THINK "
    visit(page, session)
    expect(page.locator("#spelled")).to_have_text("I THINK")


def test_it_draws_the_sessions_keys_and_says_when_the_model_has_stopped_working(connect, service, page):
    selection = {"grid": "2x3", "keys": "ÄÖ&1_<"}
    person, session = sit_down(connect, page, model=service.upload(model()), selection=selection)
    session.call("PUT", "/text", {"text": "Ä1&"})
    person.wish = "Ä1Ö"
    start(page, "type", confidence=99)
    expect(page.locator(".cell")).to_have_text([*"ÄÖ&1", SPACE, DELETE])
    expect(page.locator("#typed")).to_have_text("Ä1Ö")
    person.wish, made = None, session.call("GET", "/text")["selection"]
    person.see_flashes(page, 8)
    page.keyboard.press("Backspace")  # These flashes are not yet scored, and must choose nothing.
    expect(page.locator("#typed")).to_have_text("Ä1")
    person.see_flashes(page, 1)
    page.keyboard.press("Space")

    noise = np.random.default_rng(0)
    person.headset.read = lambda n, read=person.headset.read: noise.normal(0, 30, read(n).shape).astype("f4")
    expect(page.locator("#stage-health.bad")).to_contain_text("The model has stopped working")
    page.keyboard.press("Escape")
    (warning, *_) = session.status()["health"]["warnings"]
    expect(page.locator("#health")).to_contain_text(warning[:30])
    typed = session.call("GET", "/text")
    assert (typed["text"], typed["selection"]) == ("Ä1", made)
    visit(page, session)
    expect(page.locator("#health.bad")).to_contain_text(warning[:30])


def test_mended_letters_are_marked_by_character_and_not_by_code_unit(service, page):
    page.goto(f"{service.url}/stimulus")
    marked = page.evaluate(
        """async () => {
            const { markedText } = await import("/static/shared/text.js");
            return markedText({ text: "😀<B>", mended: [2] }).innerHTML;
        }"""
    )
    assert marked == '😀&lt;<mark title="Mended">B</mark>&gt;'
