"""The check of sense and the proposal, on events as experiments of many designs send them."""

import json
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online.core.events import sense
from bci_online.core.events.interpreter import interpret
from bci_online.core.events.proposal import propose
from bci_online.core.markers import Marker
from bci_online.core.settings import MarkerSettings

KINDS = ("nontarget", "target")


def oddball(seed, n=150, pace=0.5, jitter=0.1):
    rng = np.random.default_rng(seed)
    times = np.cumsum(pace + rng.uniform(0, jitter, n))
    return list(zip(times.tolist(), (rng.random(n) < 0.2).astype(int).tolist(), strict=True))


def speller(seed, letters=4, rounds=6, between_rounds=0.0, select=False, labelled=True):
    rng, time, markers = np.random.default_rng(seed), 0.0, []
    for _ in range(letters):
        wanted = (rng.integers(1, 7), rng.integers(7, 13))
        markers += [Marker(time, "select")] * (select is True or (select == "once" and not markers))
        for _ in range(rounds):
            for code in rng.permutation(12) + 1:
                time += 0.125
                markers.append(Marker(time, f"{KINDS[code in wanted] if labelled else 'flash'}/{code}"))
            time += between_rounds
        time += 4
    return markers


def read(markers, **settings):
    rules = MarkerSettings.model_validate(settings).rules()
    return interpret(sorted(markers, key=lambda marker: marker.time), rules), rules


def codes(markers, selecting=False, **settings):
    return [notice.code for notice in sense.check(*read(markers, **settings), selecting)]


@pytest.mark.parametrize("seed", range(15))
def test_sound_designs_raise_no_alarm(seed):
    for pace, jitter in ((0.5, 0.1), (0.1, 0), (0.05, 0), (1.0, 0.5)):
        trials = oddball(seed, 40 + 30 * seed, pace, jitter)
        stimuli = [Marker(time, KINDS[label]) for time, label in trials]
        copy = [
            Marker(time + 0.01 * np.sin(time * 99), str(label + 1), source="STI") for time, label in trials
        ]
        presses = [Marker(t + 0.3 + 0.2 * np.sin(99 * t) ** 2, f"{9 + y}", source="box") for t, y in trials]
        assert codes(stimuli + copy + presses) == codes(stimuli + copy, target="2", nontarget="1") == []
    assert codes(speller(seed, select=True, between_rounds=seed % 2), selecting=True) == []
    assert codes([Marker(n / 4, KINDS[n % (2 + seed) == 0]) for n in range(300)]) == []


@pytest.mark.parametrize("lasts", [0.0, 0.1, 0.75, 1.3, "varies"])
def test_a_stimulus_and_its_end_are_found_whatever_they_are_called(lasts):
    trials = oddball(0)
    ends = [(time + (0.1 + 0.3 * (time % 1) if lasts == "varies" else lasts), y) for time, y in trials]
    assert codes([Marker(time, str(y)) for time, y in trials + ends], target="1", nontarget="0") == [
        "counted_twice"
    ]


def test_unlabelled_flashes_that_come_twice_are_found():
    flashes = speller(0, select=True, labelled=False)
    assert codes(flashes + [m._replace(time=m.time + 0.08) for m in flashes]) == ["counted_twice"]


@pytest.mark.parametrize("named", [{}, {"target": "2", "nontarget": "1"}])
@pytest.mark.parametrize(("shift", "drift"), [(0.15, 0), (-0.3, 0), (2.0, 0), (0, 0.004)])
def test_sources_that_disagree(named, shift, drift):
    trials = oddball(1)
    markers = [Marker(time, KINDS[y], source="annotations") for time, y in trials]
    markers += [Marker(time * (1 + drift) + shift, str(y + 1), source="STI") for time, y in trials[2:]]
    (notice,) = sense.check(*read(markers, **named))
    assert notice.code in ("sources_disagree", "counted_twice" * bool(drift))
    assert "STI" in notice
    assert drift or f"{1000 * shift:+.0f} ms" in notice


@pytest.mark.parametrize("between_rounds", [0, 1.0])
def test_pauses_part_selections_only_where_nothing_else_does(between_rounds):
    (notice,) = sense.check(*read(speller(0, between_rounds=between_rounds)), selecting=True)
    assert (notice.code, "3 pause" in notice) == ("parted_by_pauses", True)
    assert codes(speller(0, select="once"), selecting=True) == ["unused_flashes"]
    assert codes(speller(0)) == []


def test_a_code_field_that_no_stimulus_has():
    assert codes([Marker(time, KINDS[y]) for time, y in oddball(0)], code="itme") == ["no_code"]


SENDERS = {
    "codes": lambda n, y: [(0, str(y + 1), {})],
    "with responses and fixations": lambda n, y: (
        [(0, f"S {7 - y}", {})] + [(0.3, "R 1", {})] * (n % 4 == 0) + [(-0.2, "S 9", {})] * (n % 25 == 0)
    ),
    "ranges": lambda n, y: [(0, str(11 + n % 5 + 100 * y), {})],
    "numbered": lambda n, y: [(0, f"{('common', 'odd')[y]}_{n}", {})],
    "files": lambda n, y: [(0, f"{('cars', 'dogs')[y]}/{chr(97 + n % 26)}{chr(97 + n % 7)}.png", {})],
    "negative": lambda n, y: [(0, str(2 * y - 1), {})],
    "on and off": lambda n, y: [(0, f"{KINDS[y]}/on", {}), (0.2, f"{KINDS[y]}/off", {})],
    "json": lambda n, y: [(0, json.dumps({"trial": n, "block": n // 110, "stim": {"odd": bool(y)}}), {})],
    "columns": lambda n, y: [(0, "tone", {"type": "tone", "hz": str(440 + 220 * y), "block": str(n // 100)})],
    "begins and ends": lambda n, y: [
        (lag, name, {"label": name, "is_target": str(y)})
        for lag, name in ((0, "flash_begins"), (0.1, "flash_ends"))
    ],
    "a row for each change": lambda n, y: [
        (0, "0", {"State": "0", "Flashing": "1", "FlashingTarget": str(y)}),
        (0.1, "0", {"State": "0", "Flashing": "0", "FlashingTarget": "0"}),
    ],
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sender", SENDERS)
def test_the_proposed_flags_give_the_true_stimuli(sender, seed):
    trials = oddball(seed)
    markers = [
        Marker(time + lag, text, fields=fields)
        for n, (time, y) in enumerate(trials)
        for lag, text, fields in SENDERS[sender](n, y)
    ]
    proposal = propose(read(markers)[0])
    words = [part for word in shlex.split(proposal.flags) for part in word.split("=", word.startswith("--"))]
    pasted = {flag[2:]: rule for flag, rule in zip(words[::2], words[1::2], strict=True)}
    readings, _ = read(markers, **pasted)
    assert [(r.marker.time, r.stimulus.label) for r in readings if r.cue] == trials
    assert (proposal.targets, proposal.targets + proposal.nontargets) == (
        sum(y for _, y in trials),
        len(trials),
    )
    assert propose(readings) is None


VALUES = st.sampled_from(
    ["1", "2", "3", "target", "target/off", "flash/2", "[0, 1]", "a*", "", '{"": 1}', "x=1"]
)
TIMES = st.integers(0, 40).map(lambda n: n / 4) | st.floats(-1e9, 1e9)
FIELDS = st.dictionaries(st.sampled_from(["a", "b", "marker", "is target"]), VALUES, max_size=3)


@settings(max_examples=40, deadline=None)
@given(
    st.lists(st.tuples(TIMES, VALUES, FIELDS, st.sampled_from(["", "STI"])), max_size=30), st.integers(1, 4)
)
def test_any_events_can_be_checked_and_a_proposal_gives_the_counts_that_it_says(events, repeats):
    markers = [
        Marker(time, text, fields=fields, source=source) for time, text, fields, source in events
    ] * repeats
    readings, rules = read(markers)
    assert all(notice.code != "other" for notice in sense.check(readings, rules, selecting=True))
    if proposal := propose(readings):
        labels = [r.stimulus.label for r in read(markers, **proposal.settings)[0] if r.cue]
        assert (labels.count(1), labels.count(0)) == (proposal.targets, proposal.nontargets)


def test_nothing_is_proposed_for_events_that_hold_no_oddball():
    stimuli_and_presses = [
        Marker(n + lag, text) for n in range(80) for lag, text in ((0, "square"), (0.4, "rt"))
    ]
    assert propose(read(stimuli_and_presses)[0]) is None
    assert propose(read(speller(0, labelled=False))[0]) is None
