"""As much of PsychoPy as the tutorial uses. Its window is watched by a simulated person on LSL."""

import time
from types import SimpleNamespace

from pylsl import local_clock

from bci_online.sources.simulator import Headset
from bci_online.sources.simulator.live import LiveHeadset

_HASTE = 5


class Window:
    def __init__(self, color, units):
        self.drawn, self._on_flip = None, []
        self._person = LiveHeadset("Person", Headset(amplitude=4), markers=False)

    def __enter__(self):
        self._person.start()
        return self

    def __exit__(self, *_):
        self._person.stop()

    def callOnFlip(self, function, *arguments):  # noqa: N802
        self._on_flip.append((function, arguments))

    def flip(self):
        if self.drawn:
            self._person.stimulate(local_clock(), "target" if self.drawn == "red" else "nontarget")
        for function, arguments in self._on_flip:
            function(*arguments)
        self.drawn, self._on_flip = None, []


class Circle:
    def __init__(self, window, radius):
        self._window, self.fillColor = window, "white"

    def draw(self):
        self._window.drawn = self.fillColor


visual = SimpleNamespace(Window=Window, Circle=Circle)
core = SimpleNamespace(wait=lambda seconds, hogCPUperiod: time.sleep(seconds / _HASTE))
