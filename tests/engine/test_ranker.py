"""The owner of a ranking's flashes, and its file."""

import numpy as np

from bci_online.engine.ranker import Ranker
from bci_online.storage.rankings import RankingRegistry
from calibration.selection import Evidence
from tests.calibration.selection.helpers import result

EVIDENCE = Evidence(1.0, 2.0, 2.0, 0.5)


def test_what_says_nothing_of_a_picture_is_counted_and_left_out():
    ranker = Ranker(5)
    for marker in ("flash/2", "target/3", "nontarget", "flash", "flash/1+2", "flash/0", "flash/6"):
        ranker.add(result(marker, 5.0), EVIDENCE)
    ranker.add(result("flash/4", None, status="gap"), EVIDENCE)
    standing = ranker.standing()
    assert (standing.flashes.tolist(), standing.scored.tolist()) == ([0, 1, 1, 1, 0], [0, 1, 1, 0, 0])
    assert ranker.showings().scores[0] == 2.0
    assert [text[:6] for text in ranker.warnings()] == ["1 of 7", "1 of 7", "2 of 7", "1 of 7"]


def test_flashes_that_were_skipped_or_taken_back_are_handed_out_again():
    ranker = Ranker(6)
    ranker.hand_out([1, 2, 3, 4])
    assert set(ranker.plan(ranker.standing(), 2, 0.1)) == {5, 6}
    ranker.add(result("flash/2", 0.0), EVIDENCE)
    assert (ranker.awaited, set(ranker.plan(ranker.standing(), 3, 1.0))) == (2, {1, 5, 6})
    ranker.take_back()
    assert set(ranker.plan(ranker.standing(), 5, 1.0)) == {1, 3, 4, 5, 6}


def test_a_file_catches_up_after_a_refusal_and_a_damaged_one_keeps_its_owner(tmp_path):
    registry, ranker = RankingRegistry(tmp_path), Ranker(3)
    file = registry.file("main", "Ann")
    file.start(3)
    (path,) = registry.paths(" ann")
    away = path.rename(tmp_path / "away")
    file.append(ranker.add(result("flash/1", 1.0), EVIDENCE))
    assert "restart would lose" in file.problem
    away.rename(path)
    file.append(ranker.add(result("flash/2", 7.0, 0.1), EVIDENCE))
    assert file.problem is None
    again = Ranker(*registry.file("main", "Ann").read())
    assert np.array_equal(again.standing().log_odds, ranker.standing().log_odds)

    path.write_bytes(b"\0" * 50)
    assert file.read() is None
    assert "could not be read" in file.problem
    assert (len(registry.paths("Ann")), registry.paths("Bob")) == (1, [])
