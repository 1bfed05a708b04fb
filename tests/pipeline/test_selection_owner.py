"""One run of flashes makes one selection at most, whatever happens to the settings meanwhile."""

import pytest

from bci_online.core.results import Boundary
from bci_online.core.settings import SelectionSettings
from bci_online.pipeline.selection import SelectionOwner
from calibration.selection import Evidence
from tests.calibration.selection.helpers import result

EVIDENCE = Evidence(0.0, 1.0, 2.0, 0.5)
KEYS = SelectionSettings(items=3, keys="ABC")


def flashes(item, start, count=60):
    return [
        result(f"flash/{k % 3 + 1}", 2.0 * (k % 3 + 1 == item), start + k / 8)._replace(
            order=8 * start + k + 1
        )
        for k in range(count)
    ]


def play(owner, outputs):
    for output in outputs:
        owner.add(output, EVIDENCE)


@pytest.fixture
def owner():
    owner = SelectionOwner()
    owner.use(KEYS)
    return owner


@pytest.mark.parametrize("changes", [[KEYS], [KEYS.model_copy(update={"confidence": 0.9})], [None, KEYS]])
def test_new_settings_after_a_decision_do_not_type_it_again(owner, changes):
    letter = flashes(1, 0)
    play(owner, [Boundary(0, None), *letter[:30]])
    assert owner.text == "A"
    for settings in changes:
        owner.use(settings)
    play(owner, [*letter[30:], Boundary(8, None), *flashes(2, 8)])
    assert owner.text == "AB"


def test_a_program_without_select_markers_starts_anew_by_its_settings_and_a_pause(owner):
    play(owner, flashes(1, 0))
    owner.use(KEYS)
    play(owner, flashes(2, 10))
    assert owner.text == "AB"


@pytest.mark.parametrize("scored", [0, 3])
def test_an_abandoned_selection_types_nothing_though_its_flashes_still_come(owner, scored):
    letter = [Boundary(0, None), *flashes(1, 0)]
    play(owner, letter[:scored])
    owner.abandon(order=6)
    play(owner, [*letter[scored:], Boundary(8, None), *flashes(2, 8)])
    assert (owner.text, owner.active().summary().selections) == ("B", 1)
