"""As much of PsychoPy as the tutorial uses. It draws nothing, and waits less."""

import time
from contextlib import AbstractContextManager
from types import SimpleNamespace

_HASTE = 5


class Window(AbstractContextManager):
    def __init__(self, color, units):
        self._on_flip = []

    def __exit__(self, *_):
        pass

    def callOnFlip(self, function, *arguments, **keywords):  # noqa: N802
        self._on_flip.append(lambda: function(*arguments, **keywords))

    def flip(self):
        while self._on_flip:
            self._on_flip.pop(0)()


visual = SimpleNamespace(Window=Window, Circle=lambda window, radius: SimpleNamespace(draw=lambda: None))
core = SimpleNamespace(wait=lambda seconds, hogCPUperiod: time.sleep(seconds / _HASTE))
