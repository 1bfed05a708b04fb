import json

from playwright.sync_api import expect

from bci_online.sources.simulator import Headset
from bci_online.sources.simulator.live import LiveHeadset
from tests.helpers import unique
from tests.web.helpers import HOSTILE, overflows, press, visit


def test_the_set_up_shows_fields_and_applies_the_proposal_at_a_press(connect, page):
    session = connect(LiveHeadset(unique("Amp"), Headset(4), iter(())))
    now = session.service.call("GET", "/v1/time")["time"]
    data = [{"item": n % 6 + 1, "hit": n % 7 == 3, "note": HOSTILE} for n in range(70)]
    session.call(
        "POST", "/events", [{"marker": json.dumps(d), "time": now + n / 5} for n, d in enumerate(data)]
    )
    visit(page, session)
    expect(page.locator("#proposal")).to_contain_text("--target hit=true --nontarget hit=false --code item")
    expect(page.locator("#proposal")).to_contain_text("10 targets and 60 non-targets")
    expect(page.locator("#fields")).to_contain_text(HOSTILE)
    assert not overflows(page)
    assert session.call("GET", "/settings")["markers"]["target"] == []
    press(page, "Use this rule")
    expect(page.locator("#fields [aria-pressed=true]")).to_have_text(["What flashed", "Non-target", "Target"])
    expect(page.locator("#classes")).to_contain_text("10 targets and 60 non-targets")
    expect(page.locator("#proposal")).to_be_hidden()
