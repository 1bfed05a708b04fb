"""A simulated person who watches the stimulus page, and ways to work the pages."""

import os
import re
import shutil
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from pylsl import local_clock

from bci_online.sources.lsl.outlets import Outlets
from bci_online.sources.simulator import Headset
from tests.helpers import unique, wait_for

# The first has no window of its own to draw, and opens a page in a third of the time.
_NAMES = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "msedge",
)
_QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic")
# Reports whatever newly lights up, by its look alone and by the wall clock.
_EYES = """
let before = "";
const text = (id) => document.getElementById(id).textContent;
new MutationObserver(() => {
  const cells = [...document.querySelectorAll(".cell")];
  const lit = cells.flatMap((cell, index) => (cell.classList.contains("lit") ? [index] : []));
  const shape = document.getElementById("shape")?.className ?? "";
  const seen = shape + lit.join();
  if (seen && seen !== before)
    see(Date.now() / 1000, shape, lit, cells.map((cell) => cell.textContent), text("prompt"), text("typed"));
  before = seen;
}).observe(document, { subtree: true, attributeFilter: ["class"] });
"""
PICTURE = Path(__file__).parents[2] / "docs" / "images" / "speller.png"
# What the console says while a service stops, is away, and starts again.
RESTART_ERRORS = ["net::ERR_", "WebSocket", "status of 404", "status of 503"]
HOSTILE = '<img src=x onerror="document.title=1">'
SPACE, DELETE = "\N{OPEN BOX}", "\N{ERASE TO THE LEFT}"
_DELAY = 0.4  # The EEG is sent so late that news of a flash comes first, even on a busy machine.


class Person:
    """Wears a headset on LSL, and responds to what the page shows. They never see a marker.

    They count diamonds, and look at the letter that they are asked to. Otherwise they write their `wish`:
    they take a whole word when it is offered, and delete what is wrong.
    """

    def __init__(self, headset=None):
        self.name, self.wish, self.sending = unique("person"), None, True
        self.seen = []  # The LSL time of each flash, and what it showed.
        self.headset = headset or Headset(amplitude=4)
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._stream)

    def __enter__(self):
        self._start = local_clock()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()

    def watch(self, page):
        """Start to watch. Flashes are seen only while the test waits inside a call to Playwright."""
        page.expose_function("see", self._see)
        page.add_init_script(_EYES)

    def see_flashes(self, page, count=3):
        """Wait until they have seen so many more flashes."""
        enough = len(self.seen) + count
        wait_for(lambda: page.wait_for_timeout(50) or len(self.seen) >= enough, blocks=True)

    def _aim(self, prompt, typed, keys):
        if cue := re.match("Look at (.),", prompt):
            return cue[1]
        if not self.wish:
            return None
        if DELETE in keys and not self.wish.startswith(typed):
            return DELETE
        word = self.wish[typed.rfind(" ") + 1 :].partition(" ")
        if word[1] and len(word[0]) > 1 and word[0] in keys:
            return word[0]
        return self.wish[len(typed) : len(typed) + 1].replace(" ", SPACE)

    def _see(self, wall_time, shape, lit, keys, prompt, typed):
        moment = wall_time - time.time() + local_clock()
        aim = self._aim(prompt, typed, keys)
        attended = shape == "diamond" or (aim and aim in keys and keys.index(aim) in lit)
        self.seen.append((moment, shape or "".join(keys[index] for index in lit)))
        with self._lock:
            self.headset.stimulate(moment - self._start, "target" if attended else "nontarget")

    def _stream(self):
        headset, rate = self.headset, self.headset.layout.rate
        with Outlets(self.name, headset.layout, markers=False) as outlets:
            while not self._stopping.wait(0.04):
                with self._lock:
                    first = headset.n_read
                    samples = headset.read(max(0, int((local_clock() - self._start - _DELAY) * rate) - first))
                if self.sending:
                    outlets.push_samples(samples, self._start + (first + np.arange(len(samples))) / rate)


def find_chromium():
    """Return the browser's executable, or None."""
    return os.environ.get("BCI_ONLINE_TEST_BROWSER") or next(filter(None, map(shutil.which, _NAMES)), None)


def launch(playwright):
    """Start the browser. Only outside CI, and only if there is none, is the test skipped."""
    if not find_chromium():
        give_up = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        give_up("no Chromium here; install it, or name its executable in BCI_ONLINE_TEST_BROWSER")
    return playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)


def visit(page, session, path="/"):
    page.goto(f"{session.service.url}{path}?session={session.name}")


def press(page, name):
    """Reach a button by Tab, see that its focus shows, and press it."""
    button = page.get_by_role("button", name=name, exact=True)
    expect(button).to_be_enabled()
    handle = button.element_handle()
    for _ in range(100):
        if handle.evaluate("(button) => button === document.activeElement"):
            break
        page.keyboard.press("Tab")
    expect(button).to_have_css("outline-style", "solid")
    page.keyboard.press("Enter")
    return button


def start(page, task, **fields):
    """Fill in the stimulus page's form, with short pauses, and press Start."""
    expect(page.locator("#begin")).to_be_enabled()
    page.locator(f"[name=task][value={task}]").check()
    if "oddball" not in task:
        fields = {"cuePause": 0.6, "flashPace": 100} | fields
    if task in ("type", "spell"):
        fields = {"letterPause": 0.3} | fields
        page.locator("details").evaluate("(details) => (details.open = true)")
    for name, value in fields.items():
        page.locator(f"[name={name}]").fill(str(value))
    page.get_by_label("I have read this warning").check()
    page.get_by_role("button", name="Start").click()


def sit_down(connect, page, **settings):
    person = Person()
    session = connect(person, **settings)
    person.watch(page)
    visit(page, session, "/stimulus")
    return person, session


def set_hidden(page, hidden):
    """Hide or show the tab, as far as a page can tell. A headless browser has no tabs to switch."""
    page.evaluate(
        """(hidden) => {
            Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
            document.dispatchEvent(new Event("visibilitychange"));
        }""",
        hidden,
    )


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")
