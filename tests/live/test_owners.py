"""Any order of handovers, settings, selections, swaps, deletions and restarts leaves each thing one owner."""

import json
import os
import shutil
import threading
from contextlib import suppress
from functools import cache
from itertools import count

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from hypothesis.stateful import run_state_machine_as_test as run_machine

from bci_online.core.errors import ConflictError, NotFoundError, RefusalError
from bci_online.core.settings import SessionSettings
from bci_online.live.manager import SessionManager
from bci_online.live.participants import withdraw
from bci_online.live.status.readings import averages, text_status
from bci_online.sources.files import load_recording
from bci_online.storage.folder import DataFolder
from tests.helpers import model, recording, wait_for
from tests.live.wire import use_wires

# Each person types one letter, which also stands in their words, their note and the last bits of their EEG.
NAMES = {"N": [None], "A": ["Ann\u00e9", "ANNE\u0301"], "B": ["Bob", " bob"], "C": ["Cyd"]}
LETTERS = {name: letter for letter, names in NAMES.items() for name in names}
KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,?!'-:;<"
TYPING = {"grid": "6x6", "keys": KEYS, "min_flashes": 48, "confidence": 0.6, "learn": True}
EXAMPLES = int(os.environ.get("BCI_ONLINE_TEST_EXAMPLES", "10"))
START = SessionSettings(eeg={"stall_seconds": 600}, selection=TYPING)


@cache
def letter_of(person):
    """Return a letter's recording, its marked samples, and the ends of its open, decided and last parts."""
    recorded = recording(seconds=16, text=person, amplitude=4, rounds=7)
    onsets = [marker.time for marker in recorded.markers[1:]]
    samples = recorded.samples.copy()
    bits = samples.view(np.uint32)
    bits[:, 0] = bits[:, 0] >> 2 << 2 | list(NAMES).index(person)
    return recorded, samples, [0, *(np.ceil(4 * t) / 4 for t in (onsets[30], onsets[58], onsets[83] + 0.01))]


@cache
def model_of(person):
    return model().child(model().form, model().statistics, 0, participant=NAMES[person][0])


class Lab(RuleBasedStateMachine):
    def __init__(self, root):
        super().__init__()
        self.root, self.person, self.text = root, "N", ""
        self.letter, self.part, self.counts = "N", 0, True  # The flashes under way.
        self.words, self.note, self.model_at_leaving = {}, None, {}
        self.has_learned, self.launched_for = set(), None
        self.start(root, START, model())

    def start(self, root, flags, first_model=None):
        self.folder = DataFolder(root)
        self.manager = SessionManager(self.folder)
        self.manager.resources.outlets = False
        if first_model:
            self.folder.models.add(first_model)
        self.manager.launch(flags, first_model and first_model.id)
        self.session, self.part = self.manager.session("main"), 0

    def stop(self):
        self.manager.close()
        self.folder.close()

    def seat(self, person):
        if person != self.person:
            self.person, self.text, self.note, self.counts = person, "", None, False
            self.words.pop("N", None)

    @initialize(name=st.sampled_from(list(LETTERS)))
    def begin(self, name):
        self.hand_over(name)

    @rule(name=st.sampled_from(list(LETTERS)))
    def hand_over(self, name):
        last = self.person
        self.session.change({"participant": name})
        self.seat(LETTERS[name])
        if last not in ("N", self.person):
            self.model_at_leaving[last] = self.folder.persons.load(NAMES[last][0]).model
        if last != self.person:
            assert not self.session.feed.selections.page(0, 100).entries
            assert self.session.ask(averages).result().targets == 0
            assert not self.session.loop.snapshot().recent.size
            active = self.session.person.model
            if own := self.model_at_leaving.get(self.person):
                assert active.id == own or (last == "N" and LETTERS[active.info.participant] == self.person)
            elif active and last != "N":
                assert LETTERS[active.info.participant] != last

    @rule(parts=st.integers(1, 3))
    def flash(self, parts):
        if not self.session.person.model:
            self.swap("N")
        for _ in range(parts):
            if self.part == 0:
                self.letter, self.counts = self.person, True
            recorded, _, ends = letter_of(self.letter)
            samples = letter_of(self.person)[1]
            self.session.loop.eeg.send(recorded, *ends[self.part : self.part + 2], samples)
            self.part = (self.part + 1) % 3
            if self.part == 2 and self.counts:
                self.text += self.letter
                self.has_learned.add(self.person)

    @rule()
    def abandon(self):
        order = self.session.loop.order
        self.session.tell(lambda person: person.selections.abandon(order))
        self.counts = False

    @precondition(lambda self: self.part != 1)
    @rule(confidence=st.sampled_from([0.5, 0.7]))
    def set_up(self, confidence):
        self.words[self.person], self.note = (f"own{self.person}",), f"note-of-{self.person}"
        typing = {"confidence": confidence, "words": self.words[self.person]}
        self.session.change({"selection": typing, "note": self.note})

    @rule(owner=st.sampled_from([*NAMES, None]))
    def swap(self, owner):
        if owner:
            self.folder.models.add(model_of(owner))
        self.session.activate(owner and model_of(owner).id)
        if not owner and self.part == 1:
            self.abandon()  # Its waiting flashes get no score.

    @rule()
    def roll_back(self):
        with self.session._changing():  # So that no update comes between the look and the rollback.
            if self.session.stored.history:
                self.session.roll_back()
            else:
                with pytest.raises(ConflictError):
                    self.session.roll_back()

    @rule(killed=st.booleans(), name=st.sampled_from([None, "Bob", "Cyd"]))
    def restart(self, killed, name):
        self.check_text()
        if killed:  # The files as they are at this moment.
            copy = self.root.with_name(f"{self.root.name}+")
            shutil.copytree(self.root, copy, ignore=shutil.ignore_patterns(".*", "lock"))
            self.root = copy
        self.stop()
        last, present = self.person, self.session.settings
        flags = {"eeg": START.eeg, "participant": name, "selection": TYPING} if name else {}
        self.start(self.root, SessionSettings(**flags))
        resumes, self.launched_for = killed and name == self.launched_for, name
        # The same command resumes after a crash. Else a name from the command line lasts for one run.
        if not resumes and (name or not self.session.settings.participant):
            self.seat(LETTERS[name])
        if last not in ("N", self.person):
            self.model_at_leaving[last] = self.folder.persons.load(present.participant).model
        if not (self.session.settings.selection or resumes):
            self.session.change({"selection": TYPING, "eeg": START.eeg.model_dump()})

    @rule(person=st.sampled_from("ABC"))
    def withdraw(self, person):
        with suppress(NotFoundError):
            withdraw(NAMES[person][-1], self.folder, self.manager.sessions)
        for kept in (self.words, self.model_at_leaving):
            kept.pop(person, None)
        self.model_at_leaving.clear()  # Models that held their data have other ids now, or none.
        self.has_learned.discard(person)
        if LETTERS[self.launched_for] == person:
            self.launched_for = None
        if person == self.person:
            self.seat("N")
        if self.part == 1:
            self.abandon()  # The model may have gone.
        traces = [json.dumps(NAMES[person][0].strip())[1:4], f"note-of-{person}", f"own{person}"]
        for path in self.root.rglob("*"):
            if path.suffix in (".json", ".journal"):
                assert not any(trace in path.read_text("utf-8") for trace in traces), path
        assert person not in self.recordings_by_owner()

    @invariant()
    def check_text(self):
        assert self.session.ask(text_status).result().text == self.text
        for entry in self.session.feed.selections.page(0, 100).entries:
            assert json.loads(entry)["key"] == self.person
        assert not self.session.loop.failure

    @invariant()
    def check_settings(self):
        now = self.session.settings
        assert (LETTERS[now.participant], now.note) == (self.person, self.note)
        assert now.selection.words == self.words.get(self.person, ())

    @invariant()
    def check_models(self):
        for description in self.folder.models.describe_all()[0]:
            if description.provenance.adapted_epochs:  # An unnamed person may be the model's owner.
                assert "N" in self.has_learned or LETTERS[description.participant] in self.has_learned

    def recordings_by_owner(self):
        owners = {}
        for each in self.folder.recordings.describe_all():
            owners.setdefault(LETTERS[each.participant], []).append(each)
        return owners

    def teardown(self):
        self.stop()
        for person, recordings in self.recordings_by_owner().items():
            for each in recordings:
                assert each.note in (None, f"note-of-{person}")
                if each.bytes > 20_000:
                    samples = load_recording(self.folder.recordings.path(each.name)).samples
                    marks = np.ascontiguousarray(samples[:, 0], np.float32).view(np.uint32) & 3
                    assert set(marks.tolist()) == {list(NAMES).index(person)}


def test_every_sample_letter_and_model_has_its_one_owner(tmp_path, monkeypatch):
    use_wires(monkeypatch)
    numbers = count()
    limits = settings(
        max_examples=EXAMPLES,
        stateful_step_count=25,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    run_machine(lambda: Lab(tmp_path / str(next(numbers))), settings=limits)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    use_wires(monkeypatch)
    yield (lab := Lab(tmp_path / "data"))
    lab.teardown()


def learn_once(lab):
    before = lab.session.brief().model
    lab.flash(3)
    return wait_for(lambda: (now := lab.session.person.model).id != before and now)


def test_what_is_learned_from_the_next_person_is_theirs_and_each_gets_their_own_back(lab):
    lab.hand_over("Ann\u00e9")
    lab.swap("A")
    hers = learn_once(lab)
    lab.hand_over("Bob")
    assert (lab.session.brief().model, lab.session.brief().can_roll_back) == (None, False)
    lab.session.activate(hers.id)
    his = learn_once(lab)
    assert (hers.info.participant, his.info.participant) == ("Ann\u00e9", "Bob")
    lab.restart(killed=True, name=None)
    lab.hand_over("ANNE\u0301")
    assert lab.session.brief().model == hers.id
    assert lab.manager.open("other", SessionSettings(participant=" bob"), None).brief().model == his.id


def test_a_model_for_anybody_goes_to_the_next_person_as_it_was(lab):
    lab.hand_over("Bob")
    assert learn_once(lab).info.participant == "Bob"
    lab.hand_over("Cyd")
    assert lab.session.brief().model == model().id


def test_only_updates_that_nobody_needs_are_pruned(lab, monkeypatch):
    monkeypatch.setattr("bci_online.live.person.active_model._HISTORY", 2)
    lab.swap("A")  # It has a parent, as an update does.
    needed = learn_once(lab)
    lab.session.change({"calibration": {"prior": [needed.id]}})
    spare = learn_once(lab)
    for _ in range(2):
        learn_once(lab)
    wait_for(lambda: spare.id not in lab.folder.models)
    assert all(kept.id in lab.folder.models for kept in (model(), model_of("A"), needed))


def test_a_read_waits_for_the_results_that_have_gone_out_but_scoring_waits_for_no_reader(lab):
    held = threading.Event()
    lab.session.loop.relay.post(held.wait, 60)
    lab.flash(2)
    text = lab.session.ask(text_status)
    assert (lab.session.feed.results.latest > 48, text.done()) == (True, False)
    held.set()
    assert text.result().text == "N"


def test_keys_that_can_no_longer_be_made_stop_no_start(lab, monkeypatch):
    def refuse(_):
        raise RefusalError("The language model has gone.")

    lab.set_up(0.7)
    lab.stop()
    monkeypatch.setattr("bci_online.pipeline.selection.owner.make_keyboard", refuse)
    lab.start(lab.root, SessionSettings())
    assert "No selections are made. The language model has gone." in lab.session.warnings
    assert lab.session.settings.selection.words == ("ownN",)


def test_a_task_whose_page_has_gone_gives_the_selection_back(lab, monkeypatch):
    before, sitting = lab.session.settings.selection, lab.session.stored.sitting
    for ending in ("lapse", "crash"):
        lab.session.page.hold("first", sitting)
        with pytest.raises(ConflictError, match="another tab"):
            lab.session.page.hold("second", sitting)
        lab.session.select_with(None)
        if ending == "crash":
            lab.restart(killed=True, name=None)
        else:
            monkeypatch.setattr("bci_online.live.stimulus_page._LAPSE_SECONDS", -1)
            lab.session.page.tick()
        assert (lab.session.stored.settings.selection, lab.session.page.task) == (before, None)
