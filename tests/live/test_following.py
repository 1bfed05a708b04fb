"""A simulated person responds to the stimuli of other programs."""

import subprocess

import numpy as np
import pylsl
import pytest

from bci_online.core.events.interpreter import Interpreter
from bci_online.core.events.rules import Rules
from bci_online.core.markers import Marker
from bci_online.core.settings import SelectionSettings
from bci_online.live.following import Attention
from bci_online.pipeline.selection import SelectionOwner
from bci_online.sources.simulator import Headset
from bci_online.sources.simulator.live import LiveHeadset
from calibration.evaluation.metrics import auc
from tests.helpers import unique, wait_for
from tests.processes import COMMAND

KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_<"


class Watched(list):
    text = "Hello there!"

    def show(self, time, is_target):
        self.append(is_target)


def looks_at(selections, attention=None, before=()):
    """Return the items, from 0, whose flashes the person attends to."""
    screen, read = Watched(), Interpreter(Rules()).read
    attention = attention or Attention(screen)
    screen = attention._screen
    screen.clear()
    for text in (*before, *(f"flash/{item + 1}" for item in range(selections.settings.n_items))):
        attention.add(read(Marker(0.0, text)), selections)
    return np.flatnonzero(screen).tolist()


def test_they_type_their_text_take_words_and_delete_only_their_own_mistakes():
    selections, attention = SelectionOwner("MINE "), Attention(Watched())
    selections.use(SelectionSettings(items=29, keys=KEYS, suggestions=1, words=["there"]))
    for text, key in ("MINE ", "H"), ("MINE HX", "<"), ("MINE HELLO", "_"):
        selections.replace_text(text)
        assert looks_at(selections, attention) == [KEYS.index(key)]
    selections.replace_text("MINE HELLO T")
    assert looks_at(selections, attention) == [28]
    selections.replace_text("MINE HELLO THERE ")
    assert looks_at(selections, attention) == []
    assert looks_at(selections, attention, ["select/5"]) == [4]


def test_without_keys_they_spell_on_the_plain_speller():
    selections = SelectionOwner()
    selections.use(SelectionSettings(items=36))
    assert looks_at(selections) == [7]


def marker_outlet():
    return pylsl.StreamOutlet(pylsl.StreamInfo(name := unique(), "Markers", 1, 0, "string", name)), name


def test_they_respond_to_the_targets_of_a_session_by_lsl_and_by_rest(open_session):
    name, (outlet, markers) = unique(), marker_outlet()
    person = subprocess.Popen([*COMMAND, "simulate", "--follow", "--name", name, "--amplitude", "8"])
    try:
        session = open_session(eeg=name, markers={"stream": markers, "target": "odd_*", "nontarget": "usual"})
        session.until_state("running")
        assert not pylsl.resolve_byprop("name", f"{name}-markers", timeout=0.5)
        start, labels = pylsl.local_clock() + 1, np.arange(36) % 3 == 1
        for n, label in enumerate(labels):
            text, onset = "odd_1" if label else "usual", start + 0.25 * n
            if n < 12:
                outlet.push_sample([text], onset)
            elif n < 24:
                session.call("POST", "/events", {"marker": text, "time": onset})
            else:
                session.call(
                    "POST", "/events", {"marker": "flash", "time": onset, "fields": {"wanted": bool(label)}}
                )
        scores = np.array([result["score"] for result in session.scores(36)])
    finally:
        person.terminate()
        person.wait()
    for part in np.split(np.arange(36), 3):
        assert auc(labels[part].astype(int), scores[part]) > 0.9


def test_without_a_session_they_listen_to_the_marker_streams():
    outlet, _ = marker_outlet()
    with LiveHeadset.following(unique(), Headset(1, amplitude=100), "oddball", "A") as live:
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", live.name, timeout=60)[0])
        inlet.open_stream()
        wait_for(outlet.have_consumers)

        def peak_after_a_target():
            outlet.push_sample(["target"], onset := pylsl.local_clock() + 0.3)
            seen = []
            while not seen or seen[-1][1] < onset + 0.6:
                seen.append(inlet.pull_sample(30))
            (height,), stamp = max(seen)
            return height > 200 and stamp - onset

        assert wait_for(peak_after_a_target) == pytest.approx(0.36, abs=0.08)
