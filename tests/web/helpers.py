"""A simulated person who watches the stimulus page, and ways to work the pages."""

import threading
import time

import numpy as np
from pylsl import local_clock

from bci_online.sources.lsl.outlets import Outlets
from bci_online.sources.simulator import Headset
from tests.helpers import unique

# Reports whatever newly lights up, by its look alone and by the wall clock.
_EYES = """
let [before, cued] = ["", null];
const letters = (query) => [...document.querySelectorAll(query)].map((cell) => cell.textContent).join("");
new MutationObserver(() => {
  cued = letters(".cell.cued") || cued;
  const seen = letters(".cell.lit") || document.getElementById("shape")?.className || "";
  if (seen && seen !== before) see(Date.now() / 1000, seen, cued, letters("#typed"));
  before = seen;
}).observe(document, { subtree: true, attributeFilter: ["class"] });
"""
_DELAY = 0.4  # The EEG is sent so late that news of a flash comes first, even on a busy machine.


class Person:
    """Wears a headset on LSL, and responds to what the page shows. They never see a marker.

    They look at the cued letter, or at the next one of `wish` if they have one, and count diamonds.
    """

    def __init__(self, headset=None):
        self.name, self.wish, self.sending = unique("person"), None, True
        self.seen = []  # The LSL time of each flash, and what it showed.
        self._headset = headset or Headset(amplitude=4)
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

    def _see(self, wall_time, shown, cued, typed):
        moment = wall_time - time.time() + local_clock()
        letter = self.wish[len(typed) : len(typed) + 1] if self.wish else cued
        attended = shown == "diamond" or (letter and letter in shown)
        self.seen.append((moment, shown))
        with self._lock:
            self._headset.stimulate(moment - self._start, "target" if attended else "nontarget")

    def _stream(self):
        headset, rate = self._headset, self._headset.layout.rate
        with Outlets(self.name, headset.layout, markers=False) as outlets:
            while not self._stopping.wait(0.04):
                with self._lock:
                    first = headset.n_read
                    samples = headset.read(max(0, int((local_clock() - self._start - _DELAY) * rate) - first))
                if self.sending:
                    outlets.push_samples(samples, self._start + (first + np.arange(len(samples))) / rate)


def visit(page, session, path="/"):
    page.goto(f"{session.service.url}{path}?session={session.name}")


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
