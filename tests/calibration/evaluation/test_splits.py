import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from calibration.evaluation.splits import ordered_blocks, time_blocks


@given(st.lists(st.tuples(st.floats(0, 2), st.booleans()), min_size=2, max_size=60), st.integers(2, 8))
def test_blocks_are_contiguous_and_purge_exactly_the_overlap(epochs, n_folds):
    steps, y = np.array(epochs).T
    onsets = steps.cumsum()
    folds = time_blocks(onsets, 0.8, n_folds, y=y)
    assert np.concatenate([test for _, test in folds]).tolist() == list(range(len(y)))
    for train, test in folds:
        clear = np.abs(onsets[:, None] - onsets[test]).min(axis=1) >= 0.8
        assert train.tolist() == np.flatnonzero(clear).tolist()


def test_blocks_share_bunched_targets():
    y = (np.arange(200) < 10).astype(int)
    assert [y[test].sum() for _, test in time_blocks(np.arange(200), 0.8, 5, y=y)] == [2] * 5


def test_whole_recordings_are_held_out():
    groups = np.repeat(np.arange(11), 20)
    folds = time_blocks(np.arange(220) + 1000 * groups, 0.8, 5, groups)
    assert len(folds) == 5
    for train, test in folds:
        assert len(train) + len(test) == 220
        assert not set(groups[train]) & set(groups[test])


def test_recordings_that_cannot_stand_alone_give_way_to_blocks():
    onsets, tiny, by_class = np.arange(100), np.arange(100) < 5, np.arange(100) < 50
    assert len(time_blocks(onsets, 0.8, 5, by_class)) == 2
    assert len(time_blocks(onsets, 0.8, 5, tiny)) == 5
    assert len(time_blocks(onsets, 0.8, 5, by_class, y=by_class)) == 5


def test_ordered_blocks_leave_a_gap():
    train, test = ordered_blocks(90, 3, gap=4)[1]
    assert (test.tolist(), train.tolist()) == ([*range(30, 60)], [*range(26), *range(64, 90)])
