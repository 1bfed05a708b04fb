import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import firwin, lfilter

from bci_online.core.settings import EegSettings
from bci_online.sources.channels import make_layout
from bci_online.sources.triggers import Triggers

STATUS = -(2**23) + 2**20  # A BioSemi Mk2 with its electrodes in range.
CODES = [1, 2, 1, 1, 3, 1, 2, 12, 1, 1, 2, 5, 1, 1, 7, 1]
ONSETS = (150 + 77 * np.arange(len(CODES))).tolist()
EXPECTED = [(onset, str(code)) for onset, code in zip(ONSETS, CODES, strict=True)]


def events(channels, cuts=(), rate=250):
    labels = ["Cz", *channels]
    triggers = Triggers(
        make_layout("a", rate, len(labels), labels, ["EEG"] + ["stim"] * len(channels), (), EegSettings())
    )
    samples = np.array(list(channels.values()), np.float32).T
    samples = np.c_[np.zeros(len(samples), np.float32), samples]
    found = [marker for part in np.split(samples, cuts) for marker in triggers.feed(part)]
    return sorted(found + triggers.feed(samples[:0], last=True), key=lambda marker: marker[:2])


def decode(values, cuts=(), rate=250):
    return [marker[:2] for marker in events({"STI": values}, cuts, rate)]


def pulses(width=12, codes=CODES, rest=0):
    values = np.full(1500, float(rest))
    for onset, code in zip(ONSETS, codes, strict=True):
        values[onset : onset + width] = code
    return values


def by_mne(values):
    raw = mne.io.RawArray([values], mne.create_info(["STI"], 250, "stim"), verbose="error")
    return [(row, str(code)) for row, _, code in mne.find_events(raw, verbose="error").tolist()]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 5, 5, 0, 5], [(1, "5"), (4, "5")]),
        ([-1, 2, -1, 0, -1, 33285], [(1, "2"), (5, "33285")]),
        ([0, 3, 1, 2], [(1, "3"), (2, "1"), (3, "2")]),
        ([np.nan, 0, 7, np.nan, 7, np.inf, 0], [(2, "7")]),
        ([STATUS, STATUS + 4, STATUS + 4 + 2**16, STATUS + 2**16], [(1, "4")]),
        ([255, 255, 255, 254, 254, 255], [(3, "254")]),
        ([0, 1.1], [(1, "1.1")]),
        ([0, 1, 3, 3, 3, 0], [(1, "3")]),
        ([0, 1, 3, 7, 7, 2, 0, 1, 1], [(1, "7"), (7, "1")]),
        ([0, 1, 1, 3, 2, 2], [(1, "1"), (3, "2")]),
        ([8, 8, 9, 8, 8], [(2, "9")]),
        ([0, 1, 0, -1, -1, 0, -1, 0], [(1, "1"), (3, "-1"), (6, "-1")]),
        ([0, 2, 2, 1, 1, 0], [(1, "2"), (3, "1")]),
        ([0, 10, 10, 200, 200, 10, 10, 0], [(1, "10"), (3, "200")]),
        ([0, 3, 3, 4, 4, 1, 1, 0], [(1, "3"), (3, "4")]),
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
        "-1 as a code",
        "a lower code",
        "one code hides another",
        "codes that are added",
    ],
)
def test_codes(values, expected):
    assert decode(values) == expected


@given(
    st.lists(st.sampled_from([0, -1, 1, 2, np.nan, STATUS, STATUS + 1, 3, 0.5]), max_size=30),
    st.lists(st.integers(1, 5), min_size=30, max_size=30),
    st.lists(st.integers(0, 130), max_size=10),
)
def test_chunking_changes_nothing(levels, lengths, cuts):
    values = np.r_[np.zeros(60), np.repeat(levels, lengths[: len(levels)])]
    both = {"STI": values, "Other": np.roll(values, 1)}
    assert decode(values, sorted(cuts)) == decode(values)
    assert [e[:2] for e in events(both, sorted(cuts))] == [e[:2] for e in events(both)]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from([0, 0, 256, 768, 65280]), st.integers(0, 2**32), st.booleans())
def test_mne_finds_the_same_events_whatever_the_rest_and_with_overlaps(rest, seed, overlap):
    rng, values = np.random.default_rng(seed), np.full(3000, rest)
    for onset in range(2 * rng.integers(1, 100), 2900, 90):
        values[onset : onset + 2 * rng.integers(1, 25)] |= rng.integers(1, 16)
        if overlap and onset > 600 and rng.random() < 0.4:  # A button, on a line of its own.
            pressed = onset + 2 * rng.integers(-5, 15)
            values[pressed : pressed + 2 * rng.integers(1, 20)] |= 128
    expected = by_mne(values)
    found = decode(values, np.sort(rng.integers(0, 3000, 40)))
    # Where one line falls just as the other rises, the channel may step down to a new code. MNE misses that.
    swaps = {
        row for row in range(1, 3000) if values[row] & ~values[row - 1] and values[row] < values[row - 1]
    }
    assert [event for event in found if event[0] not in swaps] == expected


@pytest.mark.parametrize("rest", [255, 65535, 8, -1])
@pytest.mark.parametrize("width", [1, 12, 30])
@pytest.mark.parametrize("start", ["at rest", "in a pulse", "at 0"])
def test_a_channel_may_rest_above_its_codes(rest, width, start):
    values = pulses(width, rest=rest)
    values[:5] = {"at rest": rest, "in a pulse": 2, "at 0": 0}[start]
    assert [event for event in decode(values) if event[0] > 5] == EXPECTED


def test_a_channel_that_holds_each_code_until_the_next():
    codes = np.concatenate([np.random.default_rng(n).permutation(6) + 1 + 6 * (n % 2) for n in range(10)])
    assert decode(np.repeat([0, *codes], 30)) == [(30 * n, str(code)) for n, code in enumerate(codes, 1)]


@pytest.mark.parametrize(("sd", "width"), [(0.004, 12), (0.05, 12), (0.01, 1), (0.02, 3)])
def test_noise_hum_and_drift_on_the_levels(sd, width):
    rng = np.random.default_rng(0)
    values = pulses(width) + sd * (
        rng.normal(size=1500) + np.sin(1.26 * np.arange(1500)) + np.linspace(0, 9, 1500)
    )
    assert decode(values) == decode(values, np.arange(0, 1500, 7)) == EXPECTED


@pytest.mark.parametrize(
    ("rest", "level", "sd", "name"), [(0, 3.3, 0.01, "3.3"), (5, 0.5, 0.01, "0.5"), (512, 3000, 2, "3000")]
)
def test_an_analogue_level_keeps_one_round_name(rest, level, sd, name):
    values = pulses(codes=[level] * len(CODES), rest=rest) + np.random.default_rng(1).normal(0, sd, 1500)
    assert decode(values.round() if sd > 1 else values) == [(onset, name) for onset in ONSETS]


@pytest.mark.parametrize(("rest", "width"), [(0, 30), (0, 6), (65280, 30)])
def test_a_trigger_that_was_resampled_with_the_eeg(rest, width):
    fast = lfilter(firwin(81, 0.22), 1, np.repeat(pulses(width), 4))[40 + 2 :: 4] + rest
    assert decode(fast, rate=512) == [(onset, str(int(code) + rest)) for onset, code in EXPECTED]


def test_each_channel_is_a_field_of_one_event():
    kind, flash, button = (np.zeros(400) for _ in range(3))
    kind[100:110], flash[101:110], kind[200:210], button[205:220], flash[300:310] = 2, 7, 1, 1, 9
    found = events({"Kind": kind, "Flash": flash, "Button": button}, np.arange(400))
    assert [(event.time, event.text, event.fields) for event in found] == [
        (100, "2", {"Kind": "2", "Flash": "7", "Button": "0"}),
        (200, "1", {"Kind": "1", "Flash": "0", "Button": "0"}),
        (205, "Button=1", {"Button": "1"}),
        (300, "Flash=9", {"Flash": "9"}),
    ]
