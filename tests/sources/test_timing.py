"""Samples get their true times from a board's counter, and from their arrival where stamps wander."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online.core.settings import SessionSettings
from bci_online.engine.timebase import TimeBase
from bci_online.sources.files.screening import screened
from bci_online.sources.headsets.counter import CounterClock
from bci_online.sources.lsl.wander import Wander
from tests.helpers import recording

DELAY = 0.004


def by_counter(counter, kept, rate=250, true_rate=250.2, burst=0.016):
    """Return the true times of the samples that get through, and the times that they are given."""
    truth = 100 + kept / true_rate
    arrivals = np.ceil(truth / burst) * burst + DELAY
    clock, chunks = CounterClock(rate), []
    for rows in np.split(np.arange(len(kept)), np.flatnonzero(np.diff(arrivals)) + 1):
        chunks += clock.add(truth[rows], counter(kept[rows]).astype(float), arrivals[rows])
    return tuple(map(np.concatenate, zip(*chunks, strict=True)))


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.integers(500, 6000), st.sampled_from([1, 2, 3, 40, 255, 256, 700])), max_size=5),
    st.sampled_from([0.016, 0.1, 0.49]),
)
def test_a_loss_of_any_length_is_a_gap_and_moves_no_later_sample(losses, burst):
    lost = {n for start, count in losses for n in range(start, start + count)}
    kept = np.array([n for n in range(7500) if n not in lost])
    truth, times = by_counter(lambda n: n % 256, kept, burst=burst)
    assert len(truth) == len(kept)
    assert np.quantile(np.abs(times - truth - DELAY), 0.9) < 0.008
    np.testing.assert_array_equal(np.diff(times) > 0.007, np.diff(kept) > 1)


@pytest.mark.parametrize(
    ("counter", "packet"),
    [
        (lambda n: 2 * n % 256, 1),
        (lambda n: (n // 12 + 65_400) % 65_536, 12),
        (lambda n: n // 2 % 100 + 101, 2),
        (lambda n: n + 10**6, 1),
    ],
    ids=["daisy", "muse", "ganglion", "no wrap"],
)
def test_each_way_of_counting_is_learned(counter, packet):
    kept = np.array([n for n in range(6000) if n // packet % 170 != 169])
    truth, times = by_counter(counter, kept)
    assert np.abs(times - truth - DELAY).max() < 0.006
    assert len(times) > 5800  # Those just after the last loss are still held.
    np.testing.assert_array_equal(np.diff(times) > 0.007, np.diff(kept[: len(times)]) > 1)


def test_a_garbled_counter_moves_nothing():
    truth, times = by_counter(lambda n: np.where(n == 2000, 7, n % 256), np.arange(5000))
    assert np.abs(times - truth - DELAY)[2002:].max() < 0.006


def test_without_a_counter_a_long_loss_shows_in_the_arrivals():
    truth, times = by_counter(np.zeros_like, np.r_[0:2000, 2050:6000])
    assert np.abs(times - truth - DELAY)[-2000:].max() < 0.006


def packets(seconds=90, loss=0.0):
    """Yield the number, the true times and the arrival of each packet of 12 samples that gets through."""
    rng, arrival = np.random.default_rng(0), 0.0
    for number in range(seconds * 256 // 12):
        truth = 100 + (12 * number + np.arange(12)) / 256.02
        arrival = max(arrival, truth[-1] + DELAY + rng.exponential(0.008))
        if number < 100 or rng.random() >= loss:
            yield number, truth, arrival


def overcounted(loss):
    """Stamp as muse-lsl does: two packets too many for each loss, on a line that is refitted to arrivals."""
    index, last, start, squares, products = 0, -1, None, 1e4, 1e4 / 256
    for number, truth, arrival in packets(loss=loss):
        index += 12 * (number - last + 1) * (number > last + 1)
        last, start = number, start or truth[0] + DELAY
        squares, products = squares + (index + 11) ** 2, products + (index + 11) * (arrival - start)
        yield truth, start + (index + np.arange(12)) * products / squares, arrival
        index += 12


def watched(chunks, marker_lag=lambda lag: 0.002):
    """Return the error of each sample's time in the last half, the gaps found, and the warning."""
    wander, ready = Wander(256), []
    for truth, stamps, arrival in chunks:
        wander.note_marker(marker_lag(arrival - stamps[-1]))
        ready += wander.chunks(truth, stamps, arrival)
    truth, stamps = map(np.concatenate, zip(*ready, strict=True))
    clock = TimeBase(256, len(stamps) + 1)
    clock.extend(stamps)
    clock.settle()
    return (clock.times[:-1] - truth)[len(truth) // 2 :], clock.gaps[0], wander.warning


@pytest.mark.parametrize("joined", [0, 600], ids=["from its start", "in the middle"])
def test_stamps_that_run_ahead_after_each_loss_are_corrected(joined):
    sent = list(overcounted(0.01))[joined:]
    assert np.ptp([stamps[0] - truth[0] for truth, stamps, _ in sent]) > 0.2
    errors, gaps, warning = watched(sent)
    assert np.quantile(np.abs(errors - DELAY), 0.98) < 0.008
    assert gaps >= 0.8 * np.sum(np.diff([truth[0] for truth, *_ in sent]) > 0.06)
    assert "timed by their arrival" in warning


@pytest.mark.parametrize(
    "error",
    [
        lambda t: 0.2 * np.sin(t / 10),
        lambda t: -0.2 * np.sin(t / 10),
        lambda t: 0.002 * t,
        lambda t: -0.002 * t,
    ],
)
def test_any_wander_is_corrected(error):
    errors, _, warning = watched((t, t + error(np.maximum(t - 105, 0)), a) for _, t, a in packets())
    assert np.abs(errors - DELAY).max() < 0.008
    assert "timed by their arrival" in warning


def test_a_delay_that_was_steady_before_the_stamps_wandered_stays_out_of_the_times():
    errors, _, warning = watched((t, t - 0.01 * np.maximum(t - 130, 0), a + 0.2) for _, t, a in packets())
    assert np.abs(errors).max() < 0.008
    assert warning


def test_stamps_that_are_counted_from_a_wrong_rate_are_corrected():
    errors, _, warning = watched((t, 100 + (12 * n + np.arange(12)) / 256.4, a) for n, t, a in packets())
    assert np.ptp(errors) < 0.008
    assert warning


def test_a_loss_that_the_stamps_hide_cannot_be_told_from_a_delay_and_is_warned_of():
    sent = ((t, t - 0.094 * (n > 500), a) for n, t, a in packets() if n not in (499, 500))
    assert "now arrives 90 ms longer after its stamps" in watched(sent)[2]


@pytest.mark.parametrize(
    "arrival",
    [
        lambda t, a: a + 0.3,
        lambda t, a: a - 0.25,
        lambda t, a: max(a, 133) if t > 130 else a,
        lambda t, a: np.ceil(a / 0.49) * 0.49,
        lambda t, a: 100 + (a - 100) / 8,
        lambda t, a: 100 + (a - 100) * 1.004,
        lambda t, a: 100 + (a - 100) / 1.02,
    ],
    ids=["late", "early", "backlog", "bursts", "replayed fast", "a slow loop", "a fast loop"],
)
def test_true_stamps_are_left_alone_however_they_arrive(arrival):
    errors, _, warning = watched(
        ((t, t, arrival(t[-1], a)) for _, t, a in packets(loss=0.01)), lambda lag: lag
    )
    assert np.abs(errors).max() < 0.001
    assert warning is None


@pytest.mark.parametrize(("loss", "warned"), [(0.0, False), (0.002, True), (0.01, True)])
def test_a_file_with_such_stamps_is_warned_of(loss, warned):
    def warnings(stamps):
        whole = recording(0, 90, "oddball", n_channels=1)
        part = replace(whole, samples=whole.samples[: len(stamps)], stamps=stamps, markers=[])
        return screened(part, SessionSettings()).warnings

    truth, stamps, _ = zip(*overcounted(loss), strict=True)
    assert bool(warnings(np.concatenate(stamps).round(3))) == warned
    assert not warnings(np.concatenate(truth).round(3))
    assert not warnings(np.delete(100 + np.arange(20_000) / 256.02, np.s_[6000:6120]))
