"""Planned flashes and the keys that act, through the owner of a selection."""

import numpy as np
import pytest

from bci_online.core.errors import ConflictError
from bci_online.core.results import Boundary
from bci_online.core.settings import SelectionSettings
from bci_online.engine.presence import Presence
from bci_online.pipeline.selection import SelectionOwner
from calibration.selection import Evidence
from tests.calibration.selection.helpers import result

EVIDENCE = Evidence(0.0, 1.0, 3.0, 0.5)
SETTINGS = SelectionSettings(
    grid="3x4", keys="ABCDEF_<", actions=("speak", "rest", "stop", "help"), max_flashes=40
)
SPEAK, REST, STOP, HELP = range(9, 13)


class Program:
    """Shows what the owner plans to a person with a clear response, and keeps what a recording would."""

    def __init__(self, settings=SETTINGS, presence=None):
        self.owner, self.rng = SelectionOwner(presence=presence), np.random.default_rng(0)
        self.owner.rng = self.rng
        self.owner.use(settings)
        self.presence, self.outputs, self.selections = self.owner.presence, [], []

    def send(self, output):
        self.outputs.append(output)
        self.selections += self.owner.add(output, EVIDENCE)

    def run(self, item=None, pace=0.35, most=300):
        """Flash until there is a selection or another state, and a little longer, as a program would."""
        before, left = (len(self.selections), self.presence.state), 3
        flashes = self.owner.flashes(1, pace, True, EVIDENCE)
        self.send(Boundary(len(self.outputs) * pace, None))
        for _ in range(most):
            (flash,), attended = flashes, item(self.presence) if callable(item) else item
            score = 0.5 * self.rng.normal() + 3 * (attended in flash.items)
            self.send(result(flash.marker, score, len(self.outputs) * pace))
            if not (left := left - ((len(self.selections), self.presence.state) != before)):
                break
            flashes = self.owner.flashes(1, pace, False, EVIDENCE)


def test_a_lone_item_is_not_taken_for_a_column():
    program = Program(SelectionSettings(grid="2x2"))
    program.run(4, pace=0.1)
    assert {output.marker for output in program.outputs[1:]} == {f"flash/{n}+{n}" for n in range(1, 5)}
    assert [choice.item for choice in program.selections] == [4]


def test_a_new_plan_follows_the_next_prior_and_not_the_last_choice():
    program = Program(SelectionSettings(grid="6x6"))
    program.run(1)
    program.owner.active().expect(np.eye(36)[1] + 1e-3)
    shown = [flash.items for flash in program.owner.flashes(6, 0.15, True, EVIDENCE)]
    assert 2 in shown[0]
    assert sum(2 in items for items in shown) > sum(1 in items for items in shown)


def test_the_keys_act_and_type_nothing_and_the_flashes_alone_replay_it():
    program = Program()
    for item in (1, SPEAK, HELP, REST):
        program.run(item)
    assert (program.presence.state, program.presence.calling, program.presence.wake_item) == (
        "resting",
        True,
        1,
    )
    program.run(1)  # The first corner is also the key A.
    assert (program.presence.state, program.owner.text) == ("resting", "A")
    program.run(lambda presence: presence.wake_item)
    program.run(2)
    program.run(REST)
    program.run(most=5)
    program.owner.change_presence("typing", False)
    program.run(3)
    program.run(STOP)
    with pytest.raises(ConflictError, match="stopped the flashes"):
        program.run(4)
    program.owner.change_presence("typing", None)
    program.run(4)
    keys = ["A", "speak", "help", "rest", "B", "rest", "C", "stop", "D"]
    assert ([choice.key for choice in program.selections], program.owner.text) == (keys, "ABCD")

    replay = Program()
    for output in program.outputs:
        replay.send(output)
    assert replay.selections == program.selections


@pytest.mark.parametrize("has_key", [True, False])
def test_it_rests_by_itself_only_if_it_has_a_key_for_that(has_key):
    program = Program(
        SETTINGS if has_key else SelectionSettings(grid="3x4", keys="ABCDEFGHIJ_<", max_flashes=40)
    )
    for item in (None, None, 1, None, None):
        program.run(item)
    assert program.presence.state == "typing"
    program.run()
    assert (program.presence.state, program.owner.text) == ("resting" if has_key else "typing", "A")


def test_a_stored_rest_outlives_other_settings_but_binds_only_a_keyboard_that_can_rest():
    program = Program(SelectionSettings(grid="2x2"), Presence("resting"))
    program.run(2)
    assert (program.presence.state, program.selections[0].item) == ("typing", 2)
    for settings, item in ((None, None), (SETTINGS, 1)):
        program.owner.use(settings)
        assert (program.presence.state, program.presence.wake_item) == ("resting", item)
