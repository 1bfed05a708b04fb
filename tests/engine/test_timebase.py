import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.engine.dejitter import GAP, JUMP
from bci_online.engine.median import median
from bci_online.engine.timebase import TimeBase

_median = numba.njit(lambda values: median(values))

START = 5000.0
RATES = [100, 256, 512, 2048]


def clock_of(stamps, rate, edges=()):
    clock = TimeBase(rate, len(stamps) + 1)
    for chunk in np.split(stamps, edges):
        clock.extend(chunk)
    clock.settle()
    return clock


def even(rate, seconds=30):
    return START + np.arange(round(rate * seconds)) / rate


def per_chunk(values, size, n):
    return np.repeat(values, size)[:n]


def worst_onset_error(clock, truth, first=0):
    probes = np.arange(first, len(truth) - 20, 37)
    return np.abs(np.array([clock.locate(truth[i], 0) for i in probes]) - probes).max()


def gaps(clock):
    return np.flatnonzero(clock.flags & GAP).tolist()


@pytest.mark.parametrize("rate", RATES)
def test_even_stamps_are_kept(rate):
    clock = clock_of(even(rate), rate)
    np.testing.assert_allclose(clock.times[:-1], even(rate), atol=1e-9, rtol=0)
    assert gaps(clock) == []
    assert clock.measured_rate(clock.settled) == pytest.approx(rate)


@pytest.mark.parametrize("jitter", [0, 0.003])
def test_drift_over_twenty_minutes_stays_within_a_sample(jitter):
    truth = even(256.05, 1200)
    clock = clock_of(truth + np.random.default_rng(0).normal(0, jitter, len(truth)), 256)
    assert worst_onset_error(clock, truth) <= 1
    assert gaps(clock) == []


@pytest.mark.parametrize("sent", [250, 262])
def test_a_slightly_wrong_rate_is_followed(sent):
    clock = clock_of(even(sent), 256)
    assert worst_onset_error(clock, even(sent)) == 0
    assert clock.fault(2000, 2204) is None


@pytest.mark.parametrize("rate", [125, 256, 512])
@pytest.mark.parametrize("jitter", [0, 0.002])
def test_bursts_of_nine_make_no_gap(rate, jitter):
    truth = even(rate, 36)
    arrivals = truth[8::9] + np.random.default_rng(1).uniform(0, jitter, len(truth) // 9)
    clock = clock_of(per_chunk(arrivals, 9, len(truth)) + 1e-5 * (np.arange(len(truth)) % 9), rate)
    assert gaps(clock) == []
    assert worst_onset_error(clock, truth, 9) <= 1


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shift", [-0.04, 0.04])
def test_chunks_that_step_back_40_ms_make_no_gap(seed, shift):
    truth = even(256)
    odd = np.random.default_rng(seed).random(len(truth) // 12 + 1) < 0.15
    clock = clock_of(truth + shift * per_chunk(odd, 12, len(truth)), 256)
    assert gaps(clock) == []
    assert worst_onset_error(clock, truth, 256) <= 2


@pytest.mark.parametrize("seed", range(10))
def test_heavy_jitter_makes_no_gap_and_hides_none(seed):
    truth = even(256, 60)
    stamps = truth + per_chunk(np.random.default_rng(seed).uniform(-0.02, 0.02, len(truth)), 12, len(truth))
    clock = clock_of(stamps, 256)
    assert gaps(clock) == []
    assert worst_onset_error(clock, truth, 5 * 256) <= 2
    found = gaps(clock_of(np.delete(stamps, np.s_[6000:6024]), 256))
    assert found
    assert min(found) > 6000 - 40
    assert max(found) < 6000 + 130


def test_a_backlog_stamped_on_arrival_is_no_gap():
    truth = even(256)
    stamps = truth.copy()
    stamps[3000:3200] = truth[3200]
    clock = clock_of(stamps, 256)
    assert gaps(clock) == []
    assert worst_onset_error(clock, truth) == 0


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("missing", [4, 24, 1000])
def test_missing_samples_are_flagged_where_they_went(rate, missing):
    truth = np.delete(even(rate), np.s_[1500 : 1500 + missing])
    clock = clock_of(truth, rate)
    assert gaps(clock) == [1500]
    assert clock.gaps == (1, pytest.approx(missing / rate))
    assert worst_onset_error(clock, truth) == 0
    assert clock.locate(START + (1500 + missing / 2) / rate, 0) == "gap"
    assert [clock.fault(start, start + 100) for start in (1400, 1401, 1499, 1500)] == [
        None,
        "gap",
        "gap",
        None,
    ]


@pytest.mark.parametrize("second", [1530, 1600, 1700])
def test_a_gap_soon_after_another_is_seen_too(second):
    truth = np.delete(np.delete(even(256), np.s_[1500:1524]), np.s_[second : second + 24])
    clock = clock_of(truth, 256)
    assert {1500, second} <= set(gaps(clock))
    assert worst_onset_error(clock, truth, second) == 0


@pytest.mark.parametrize("start", [0.0, 1234.567, 1.8e9])
def test_an_onset_midway_goes_to_the_later_sample_on_any_clock(start):
    clock = clock_of(start + np.arange(2500) / 250, 250)
    assert [clock.locate(start + (i + 0.5) / 250, 0) for i in range(2000)] == list(range(1, 2001))


def test_a_jump_back_starts_a_segment():
    stamps = even(256)
    stamps[4000:] -= 3
    clock = clock_of(stamps, 256)
    assert clock.segments == [0, 4000]
    assert np.flatnonzero(clock.flags & JUMP).tolist() == [4000]
    assert (clock.locate(stamps[4100], 1), clock.locate(stamps[4100], 0)) == (4100, 4100 - 768)


@pytest.mark.parametrize("wild", [0.0, np.nan, np.inf, 1e12])
def test_one_wild_stamp_changes_nothing(wild):
    stamps = even(256)
    stamps[2000] = wild
    clock = clock_of(stamps, 256)
    assert gaps(clock) == []
    assert worst_onset_error(clock, even(256)) == 0


@pytest.mark.parametrize("in_chunks", [False, True])
def test_half_the_declared_rate_is_measured(in_chunks):
    stamps = even(110)
    if in_chunks:  # liblsl counts back from a chunk's stamp at the declared rate.
        stamps = (stamps[10::11, None] - np.arange(11)[::-1] / 200).ravel()
    clock = clock_of(stamps, 200)
    assert {clock.fault(start, start + 160) for start in range(0, 3000, 50)} == {"rate_mismatch"}
    assert clock.measured_rate(clock.settled) == pytest.approx(110, abs=1)


faults = st.lists(st.tuples(st.integers(1, 2999), st.floats(-5, 5)), max_size=6)


@given(faults, st.floats(0, 0.05), st.lists(st.integers(0, 3000), max_size=40), st.integers(0, 99))
def test_any_chunking_gives_the_same_rising_times(steps, jitter, edges, seed):
    stamps = even(100) + np.random.default_rng(seed).normal(0, jitter, 3000)
    for index, step in steps:
        stamps[index:] += step
    whole, pieces = clock_of(stamps, 100), clock_of(stamps, 100, sorted(edges))
    np.testing.assert_array_equal(whole.times, pieces.times)
    np.testing.assert_array_equal(whole.flags, pieces.flags)
    assert whole.segments == pieces.segments
    assert all((np.diff(part) > 0).all() for part in np.split(whole.times[:-1], whole.segments[1:]))


@given(st.lists(st.floats(-1e6, 1e6) | st.just(1.0), min_size=1, max_size=40))
def test_the_compiled_median_is_numpys(values):
    assert _median(np.array(values)) == np.median(values)


@given(st.lists(st.floats(), min_size=1, max_size=600))
def test_any_stamps_get_finite_times(stamps):
    clock = clock_of(np.array(stamps), 100)
    assert clock.settled == len(stamps)
    assert np.isfinite(clock.times).all()
