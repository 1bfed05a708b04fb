import re

import numpy as np
from playwright.sync_api import expect

from tests.helpers import model
from tests.web.helpers import set_hidden, sit_down, start

GRID = ["ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ0123", "456789"]
LIT_BY_CODE = dict(enumerate([*map("".join, zip(*GRID, strict=True)), *GRID], 1))


def test_a_person_calibrates_and_spells_without_leaving_the_page(connect, page):
    person, session = sit_down(connect, page)
    page.locator("[value=spell]").check()
    expect(page.locator("#readiness")).to_contain_text("no model yet")
    expect(page.get_by_role("button", name="Start")).to_be_disabled()

    page.locator("[value=type]").check()
    start(page, "calibrate-speller", letters="b7", rounds=5)
    expect(page.locator("#outcome-text")).to_contain_text("Fitted and active")
    expect(page.locator("#timing")).to_contain_text(re.compile(r"of [\d,]+ frames dropped at \d+ Hz"))
    expect(page.locator("[value=spell]")).to_be_checked()
    calibration, results = session.call("GET", "/calibration"), session.scores(120)
    assert (calibration["targets"], calibration["nontargets"]) == (20, 100)
    assert calibration["auc"] > 0.8
    for n, (result, (_, lit)) in enumerate(zip(results, person.seen, strict=True)):
        kind, code = result["marker"].split("/")
        assert (LIT_BY_CODE[int(code)], kind == "target") == (lit, "B7"[n // 60] in lit)
    # The person dates a flash by the wall clock as it is drawn. The page dates it a frame later.
    lateness = np.subtract([result["time"] for result in results], [moment for moment, _ in person.seen])
    assert -0.005 < np.median(lateness) < 0.1

    person.wish = "H1"
    start(page, "spell", confidence=99.9)
    expect(page.locator("#typed")).to_have_text("H1")
    page.keyboard.press("Backspace")
    page.keyboard.press("Escape")
    expect(page.locator("#outcome-text")).to_have_text("Spelled: H")
    assert all(result["marker"].startswith("flash/") for result in session.scores(121)[120:])


def test_copying_a_text_gives_the_service_the_truth_and_survives_a_pause(connect, service, page):
    person, session = sit_down(connect, page, model=service.upload(model()))
    start(page, "spell", copy="z", confidence=99.9)
    page.wait_for_function(
        "() => document.querySelector('.lit') && !document.getElementById('pause').click()"
    )
    expect(page.locator("#prompt")).to_contain_text("Paused")
    assert page.locator(".lit").count() == 0
    page.keyboard.press("Space")
    expect(page.locator("#outcome-text")).to_have_text("Spelled: Z (1 of 1 right)")
    interrupted_or_not = session.call("GET", "/selections")["selections"]
    assert [(c["item"], c["truth"]) for c in interrupted_or_not if c["decided"]] == [(26, 26)]
    assert len(person.seen) >= 12


def test_the_oddball_warns_first_reports_dropped_frames_and_resends_safely(connect, page, expected_errors):
    person, session = sit_down(connect, page)
    page.locator("#begin").click()
    expect(page.get_by_label("I have read this warning")).to_be_focused()
    expect(page.locator("#stage")).to_be_hidden()

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    expected_errors.append("net::ERR_FAILED")
    page.route("**/events*", lose_the_answer, times=2)
    start(page, "calibrate-oddball", shapes=40, shapePace=200)
    page.wait_for_function(
        """() => {
            const shown = document.getElementById("shape").className;
            for (const end = performance.now() + 500; shown && performance.now() < end; );
            return shown;
        }"""
    )
    expect(page.locator("#outcome-text")).to_contain_text(re.compile("Fitted and active.* 8 diamonds"))
    assert int(page.locator("#timing.warn").inner_text().split()[0].replace(",", "")) >= 2
    assert any(marker.startswith("dropped-frames/") for marker in session.status()["markers"]["ignored"])
    markers = [result["marker"] for result in session.scores(40)]
    assert markers == [{"diamond": "target", "circle": "nontarget"}[shape] for _, shape in person.seen]
    assert len(markers) == 40
    assert ",target,target" not in ",".join(markers)


def test_a_coarse_timer_widens_the_claimed_precision(service, page):
    page.goto(f"{service.url}/stimulus")
    precision, (text, tone) = page.evaluate(
        """async () => {
            const fine = performance.now.bind(performance);
            performance.now = () => 100 * Math.floor(fine() / 100);
            const clock = new (await import("/static/stimulus/clock.js")).Clock();
            await clock.measure(8);
            const { describeTiming } = await import("/static/stimulus/timing.js");
            return [clock.precision, describeTiming({ shown: 60, dropped: 0, period: 16 }, clock)];
        }"""
    )
    assert precision > 0.199
    assert ("steps of 100" in text, tone) == (True, "warn")


def test_it_pauses_when_the_tab_is_hidden_or_the_stream_stalls(connect, page):
    person, _ = sit_down(connect, page, stall_seconds=3)
    prompt, resume = page.locator("#prompt"), page.get_by_role("button", name="Resume")
    start(page, "calibrate-oddball")
    expect(prompt).to_contain_text("count the diamonds")
    set_hidden(page, True)
    expect(prompt).to_contain_text("The tab was hidden")
    set_hidden(page, False)
    resume.click()
    expect(prompt).to_contain_text("count the diamonds")

    person.sending = False
    expect(prompt).to_contain_text("No samples are coming")
    expect(resume).to_be_disabled()
    seen, person.sending = len(person.seen), True
    expect(resume).to_be_enabled()
    assert len(person.seen) == seen
    page.keyboard.press("Escape")
    expect(page.locator("#outcome-text")).to_contain_text("The trials are kept")
