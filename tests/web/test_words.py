from playwright.sync_api import expect

from tests.web.helpers import sit_down, start


def test_unsuitable_keys_are_refused_before_calibrating_and_own_words_stay_with_their_person(
    connect, page, expected_errors
):
    expected_errors.append("422")
    person, session = sit_down(connect, page, participant="Ann")
    start(page, "type", sentence="Tea @ 5")
    expect(page.locator("#outcome-text")).to_contain_text("has '@', which no key types")
    page.locator("[name=sentence]").fill("")
    page.locator("[name=language]").select_option("el")
    expect(page.locator("#keys-note")).to_contain_text("word of the language 'el'")
    assert session.call("GET", "/calibration")["state"] == "idle"

    page.locator("[name=language]").select_option("en")
    page.get_by_label("Own words").fill("Krzysztof, Жора")
    page.get_by_label("Own words").blur()
    expect(page.locator("#keys-note")).to_have_text("The keys cannot type Жора.")
    expect(page.locator("#keys-note")).to_be_visible()
    start(page, "type")
    person.see_flashes(page, 1)
    page.keyboard.press("Escape")
    expect(page.locator("#begin")).to_be_enabled()
    page.reload()
    expect(page.get_by_label("Own words")).to_have_value("Krzysztof, Жора")
    session.call("PATCH", "/settings", {"participant": "Bob"})
    expect(page.get_by_label("Own words")).to_have_value("")
