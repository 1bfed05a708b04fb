import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.markers import Marker
from bci_online.sources.triggers import Echoes, TriggerDecoder

STATUS = -(2**23) + 2**20  # A BioSemi Mk2 with its electrodes in range.


def decode(values, cuts=()):
    decoder = TriggerDecoder()
    parts = (np.split(a, cuts) for a in (np.array(values, np.float32), np.arange(len(values), dtype=float)))
    markers = [marker for part in zip(*parts, strict=True) for marker in decoder.feed(*part)]
    return [(marker.time, marker.text) for marker in markers + decoder.finish()]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 5, 5, 0, 5], [(1, "5"), (4, "5")]),
        ([-1, 2, -1, 0, -1, 33285], [(1, "2"), (5, "33285")]),
        ([0, 3, 1, 2], [(1, "3"), (2, "1"), (3, "2")]),
        ([np.nan, 0, 7, np.nan, 7, np.inf, 0], [(2, "7")]),
        ([STATUS, STATUS + 4, STATUS + 4 + 2**16, STATUS + 2**16], [(1, "4")]),
        ([255, 255, 254], [(2, "254")]),
        ([0, 1.1], [(1, "1.1")]),
        ([0, 1, 3, 3, 3, 0], [(1, "3")]),
        ([0, 1, 3, 7, 7, 2, 0, 1, 1], [(1, "7"), (7, "1")]),
        ([0, 1, 1, 3, 2, 2], [(1, "1"), (3, "2")]),
        ([8, 8, 9, 8, 8], [(2, "9"), (3, "8")]),
    ],
    ids=[
        "held",
        "idle at -1",
        "steps",
        "nan",
        "biosemi",
        "onset not seen",
        "fraction",
        "settles late",
        "rises and falls in steps",
        "between codes",
        "rests at a code",
    ],
)
def test_codes(values, expected):
    assert decode(values) == expected


@given(
    st.lists(st.sampled_from([0, -1, 1, 2, np.nan, STATUS, STATUS + 1]), max_size=30),
    st.lists(st.integers(0, 30), max_size=10),
)
def test_chunking_changes_nothing(values, cuts):
    assert decode(values, sorted(cuts)) == decode(values)


def test_an_event_sent_both_ways_counts_once_whichever_comes_first():
    echoes = Echoes()
    sent = [(1.0, "2", False), (1.02, "2", True), (2.02, "1", True), (2.0, "1.0", False), (2.03, "1", True)]
    sent += [(3.0, "1", False), (3.01, "2", True)]
    found = [echoes.is_echo(Marker(time, text), from_trigger) for time, text, from_trigger in sent]
    assert found == [False, True, False, True, False, False, False]
