"""Find pictures, with a simulated person who knows a wanted picture by its colour on the screen."""

import csv
import re

import pytest
from matplotlib.image import imsave
from playwright.sync_api import expect

from bci_online.sources.simulator import Headset
from tests.pictures import rapid_model
from tests.web.helpers import HOSTILE, Person, visit

WANTED = ["=cmd;@x.png", f"{HOSTILE}.png", 'żółw, "1".png']
_EYES = """
const draw = CanvasRenderingContext2D.prototype.drawImage;
CanvasRenderingContext2D.prototype.drawImage = function (...what) {
  draw.apply(this, what);
  if (this.canvas.id !== "picture") return;
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(what[0], 0, 0);
  see(Date.now() / 1000, copy.getImageData(0, 0, 1, 1).data[1] > 200 ? "diamond" : "circle", [], [], "", "");
};
"""


def paint(folder, names, green):
    folder.mkdir(exist_ok=True)
    for n, name in enumerate(names):
        imsave(folder / name, [[[0.2, green, n / 40]] * 8] * 6, format="png")
    return [folder / name for name in names]


def begin(page, **fields):
    for name, value in fields.items():
        page.locator(f"[name={name}]").fill(str(value))
    page.get_by_label("I have read this warning").check()
    page.get_by_role("button", name="Start").click()


def open_page(page, session):
    visit(page, session, "/stimulus")
    expect(page.locator("#begin")).to_be_enabled()
    page.locator("[value=pictures]").check()


@pytest.mark.long
def test_a_person_finds_the_wanted_pictures_of_a_folder(connect, page, tmp_path):
    folder, bodies = tmp_path / "photos", []
    paint(folder, [f"{n}.png" for n in range(30)], 0.3)
    paint(folder, WANTED, 1.0)
    (folder / "torn.jpg").write_text("no picture")
    (folder / "notes.txt").write_text("")
    person = Person(Headset(amplitude=8))
    session = connect(person)
    person.watch(page)
    page.add_init_script(_EYES)
    page.on("request", lambda request: bodies.append(request.post_data or ""))
    open_page(page, session)
    page.locator("[name=pictureFolder]").set_input_files(folder)
    expect(page.locator("#pictures-note")).to_contain_text("34 pictures, and 1 other file")
    begin(page, calibrationSeries=2, picturePace=83)
    assert page.locator("#stage").is_hidden(), "there are no examples yet"
    page.locator("[name=pictureExamples]").set_input_files(paint(tmp_path, ["a.png", "b.png"], 0.9))
    begin(page)

    expect(page.locator("#outcome-text")).to_contain_text("Fitted", timeout=180_000)
    assert re.search("torn.jpg.* 3 found", page.locator("#outcome-text").text_content())
    expect(page.locator(".found bdi")).to_have_count(3)
    assert sorted(page.locator(".found bdi").all_text_contents()) == sorted(WANTED)
    assert not any(".png" in body for body in bodies)
    with page.expect_download() as download:
        page.get_by_role("button", name="Save CSV").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {row["file"] for row in rows[:3]} == {"'=cmd;'@x.png", *WANTED[1:]}
    held = session.call("GET", "/ranking")["ranking"]
    assert [(int(r["item"]), float(r["probability"])) for r in rows] == [
        (r["item"], r["probability"]) for r in held
    ]

    open_page(page, session)
    expect(page.locator("#gallery-note")).to_contain_text("same folder again")
    page.locator("[name=pictureFolder]").set_input_files(folder)
    expect(page.locator(".found").first).to_contain_text(".png")
    expect(page.locator("[name=picturesResume]")).to_be_checked()
    session.call("PATCH", "/settings", {"participant": "somebody else"})
    expect(page.locator("#gallery")).to_be_hidden()


def test_with_no_folder_it_draws_shapes_and_a_stopped_search_keeps_its_flashes(connect, service, page):
    session = connect(Person(), model=service.upload(rapid_model()))
    open_page(page, session)
    expect(page.locator("#pictures-model")).to_contain_text("rapid series")
    page.locator("[name=picturesReuse]").check()
    begin(page, pictureCount=40)
    session.scores(5)
    page.keyboard.press("Escape")
    expect(page.locator("#gallery-tiles li")).to_have_count(24)
    expect(page.locator("#gallery-tiles")).to_contain_text("shape")
    expect(page.locator("[name=picturesResume]")).to_be_checked()
    assert session.call("GET", "/ranking")["name"] == "shapes/40"
