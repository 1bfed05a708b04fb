"""The task "Catch errors", and the dashboard's card for decisions."""

import re

import pytest
from playwright.sync_api import expect

from bci_online.sources.simulator import Headset
from tests.web.helpers import Person, visit

# The person takes a step for wrong if it leaves the cursor further from the ring. They never see a marker.
EYES = """
let [earlier, last, distance] = [-1, -1, 0];
window.undone = 0;
new MutationObserver((changes) => {
  if (!changes.some(({ target }) => target.parentNode?.id === "track")) return;
  const places = [...document.getElementById("track").children];
  const [cursor, goal] = [".cursor", ".goal"].map((look) => places.findIndex((each) => each.matches(look)));
  const [look, now] = [places[cursor].classList, Math.abs(cursor - goal)];
  if (look.contains("stepped")) see(Date.now() / 1000, now > distance ? "diamond" : "circle", [], [], "", "");
  if (look.contains("undone") && cursor === earlier) window.undone += 1;
  [earlier, last, distance] = [last, cursor, now];
}).observe(document, { subtree: true, attributeFilter: ["class"] });
"""


def play(page, **fields):
    expect(page.locator("#begin")).to_be_enabled()
    page.get_by_label("Catch errors").check()
    for name, value in fields.items():
        page.locator(f"[name={name}]").fill(str(value))
    page.get_by_label("I have read this warning").check()
    page.get_by_role("button", name="Start").click()


@pytest.mark.long
def test_a_person_calibrates_and_wrong_steps_are_undone(connect, page, expected_errors):
    page.add_init_script(EYES)
    session = connect(person := Person(Headset(amplitude=8)))
    person.watch(page)
    visit(page, session, "/stimulus")
    play(page, falseAlarms=20, calibrationSteps=40, steps=8, stepPace=200)
    outcome = page.locator("#outcome-text")
    expect(outcome).to_contain_text(re.compile(r"Promised: \d+% of errors detected .* and 20% false alarms"))
    truths = [shape == "diamond" for _, shape in person.seen][-8:]
    played = [result for result in session.scores(48) if result["marker"].startswith("flash")]
    hits, alarms = (sum(r["detected"] for r, t in zip(played, truths, strict=True) if t == k) for k in (1, 0))
    expect(outcome).to_contain_text(re.compile(rf"Seen: {hits} of {sum(truths)} error.*, and {alarms} false"))
    assert page.evaluate("window.undone") == hits + alarms
    told = session.until(lambda now: now["targets"] + now["nontargets"] == 8, "/decisions")
    assert (told["targets"], told["detected_targets"]) == (sum(truths), hits)
    assert session.service.call("GET", f"/v1/models/{played[0]['model']}")["quality"]["auc"] > 0.75

    expected_errors.append("422")
    page.reload()
    page.get_by_label("Catch errors").check()
    page.locator("[name=errorsReuse]").check()
    play(page, falseAlarms=1)
    expect(outcome).to_contain_text("needs 299 non-target trials")

    visit(page, session)
    rate = page.get_by_label("Rate of false alarms", exact=True)
    expect(rate).to_have_value("0.2")
    expect(page.locator("#trade-off")).to_have_class(re.compile("drawn"))
    expect(page.locator("#decisions-seen")).to_contain_text(f"Seen: {hits} of {sum(truths)} target")
    rate.select_option("0.01")
    expect(page.locator("#decisions-note")).to_contain_text("needs 299")
    expect(rate).to_have_value("0.2")
    rate.select_option("0.3")
    expect(page.locator("#decisions-expected")).to_contain_text("30% false alarms")
