import json
from fnmatch import fnmatchcase

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core import limits
from bci_online.core.events.interpreter import Interpreter, interpret
from bci_online.core.markers import Marker, Stimulus
from bci_online.core.settings import MarkerSettings


def rules(**settings):
    return MarkerSettings.model_validate(settings).rules()


def meant(under, text, **fields):
    return Interpreter(under).read(Marker(0, text, fields=fields)).stimulus


def kinds(under, *texts):
    return [stimulus and stimulus.kind for stimulus in (meant(under, text) for text in texts)]


@pytest.mark.parametrize(
    ("rule", "meeting", "others"),
    [
        ("target_*", ["target_2", "Target_"], ["nontarget_2", "targe"]),
        ("11..15", ["11", "13.0", "15"], ["10", "16", "110", "S 11", "x"]),
        ("S 11..15", ["S 12", "Stimulus/S 15"], ["12", "R 12"]),
        ("-3..-1", ["-2"], ["2", "0"]),
        ("a=1", ["a=1", '{"a": 1}', '{"A": 1.0, "b": 2}'], ["1", '{"a": 11}', '{"b": 1}']),
        ("a.b=true", ['{"a": {"b": true}}'], ['{"a": {"b": false}}']),
        ("a=1 & b=x*", ['{"a": 1, "b": "xy"}'], ['{"a": 1}', '{"a": 2, "b": "x"}']),
        ("1..2", ["1..2"], []),
        ("R&D", ["r&d"], ["R"]),
        ("[a]?", ["[a]?"], ["ab"]),
    ],
)
def test_what_a_rule_means(rule, meeting, others):
    assert kinds(rules(target=rule), *meeting, *others) == ["target"] * len(meeting) + [None] * len(others)


@given(st.text("ab*", min_size=1, max_size=6), st.text("ab", min_size=1, max_size=8))
def test_a_wildcard_is_the_shells(rule, text):
    assert bool(meant(rules(target=rule), text)) == fnmatchcase(text, rule)


def test_the_narrower_rule_wins_and_level_ones_are_remarked():
    assert kinds(rules(target="13", nontarget="11..15"), "13", "12") == ["target", "nontarget"]
    wild = rules(target="*target*", nontarget="*nontarget*", map={"target_list": "select"})
    assert kinds(wild, "a_target", "a_nontarget", "target_list") == ["target", "nontarget", "select"]
    assert meant(rules(target="hit=1", nontarget="stim"), "stim", hit="1").kind == "target"
    torn = interpret([Marker(0, "4"), Marker(1, "2")], rules(target="1..5", nontarget="3..9"))
    assert [reading.remarks for reading in torn] == [("both_classes",), ()]


@pytest.mark.parametrize("own", ["S2", "s 2", "S*", "S 1..3", "marker=S2"])
def test_the_users_rule_beats_the_models_however_it_is_spelt(own):
    stored = rules(target="S  2", nontarget="R  1")
    assert meant(rules(nontarget=own).over(stored), "S  2").kind == "nontarget"


def test_a_models_rule_on_another_field_gives_way_but_its_codes_stay():
    stored = rules(target="role=rare", nontarget="role=common", map={"go": "select"}, code="item")
    both = rules(target="2", nontarget="1").over(stored)
    assert meant(both, "1", role="rare", item="4") == Stimulus("nontarget", 4)
    assert meant(both, "go").kind == "select"


def test_once_the_onset_is_named_the_end_is_no_stimulus():
    named = rules(target="target/on", nontarget="nontarget/on")
    assert kinds(named, "target/on", "target/off", "nontarget/off") == ["target", None, None]
    assert meant(named, "target/on/3") == Stimulus("target", 3)
    assert kinds(rules(target="target/face"), "nontarget/house") == ["nontarget"]


OURS = ["target", "nontarget", "target/3", "flash/3+3", "flash/100000", "select/5", "label/target"]


@pytest.mark.parametrize(
    "settings",
    [
        {"nontarget": "*"},
        {"target": "*target*"},
        {"nontarget": "flash*"},
        {"target": "target/on", "code": "x"},
    ],
)
def test_our_own_markers_keep_their_meaning(settings):
    assert [meant(rules(**settings), text) for text in OURS] == [meant(rules(), text) for text in OURS]


def test_a_rule_for_everything_else_leaves_a_files_own_notes_alone():
    others = kinds(rules(target="2", nontarget="*"), "2", "7", "BAD_blink", "boundary", "New Segment/")
    assert others == ["target", "nontarget", None, None, None]


def test_no_rule_at_all_touches_the_pages_events():
    swapped = rules(target="nontarget", nontarget=["target", "flash", "select", "sender=*"])
    assert [meant(swapped, text, sender="bci-online") for text in OURS] == [meant(rules(), t) for t in OURS]


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        ("7", (7, ())),
        ("[7]", (None, (7,))),
        ("[3, 8]", (None, (3, 8))),
        ("3+8", (None, (3, 8))),
        ("A", (None, ())),
    ],
)
def test_a_field_says_what_flashed(value, shown):
    assert meant(rules(target="hit=1", code="item"), "x", hit="1", item=value) == ("target", *shown)


def test_an_event_with_a_code_is_a_flash_unless_the_class_rules_have_passed_it_over():
    under = rules(target="hit=1 & phase=on", nontarget="hit=0 & phase=on", code="item")
    assert meant(under, "x", item="3", phase="on") == Stimulus("flash", 3)
    assert meant(under, "x", item="3", phase="off", hit="1") is None
    assert meant(under, "x", item="3", phase="off") is None


def test_the_class_and_the_code_may_come_from_two_rules():
    under = rules(target="class=2", map={"column=3": "flash/1"})
    assert meant(under, "2", **{"class": "2", "column": "3"}) == Stimulus("target", 1)


def test_the_map_translates_the_values_of_the_field_of_codes():
    under = rules(target="2", code="what", map={"what=left": "flash/1", "7": "flash/2"}, first_item=5)
    assert [meant(under, "2", what=value).code for value in ("left", "7", "7.0", "9")] == [1, 2, 2, 5]


def test_items_count_from_where_the_sender_starts():
    markers = [Marker(n, "x", fields={"group": text}) for n, text in enumerate(["[1, 7]", "[0, 7]"])]
    assert [r.stimulus.items for r in interpret(markers, rules(code="group"))] == [(2, 8), (1, 8)]
    assert meant(rules(code="row", first_item=3), "x", row="14").code == 12


def test_a_long_marker_is_read_whole_and_shortened_with_a_remark():
    text = json.dumps({"notes": "x" * 50_000, "hit": True})
    (reading,) = interpret([Marker(0, text)], rules(target="hit=true"))
    assert (reading.stimulus.kind, reading.remarks) == ("target", ("shortened",))
    assert len(reading.marker.text) == limits.MAX_EVENT_LENGTH


def test_a_stimulus_from_two_sources_counts_once_and_keeps_what_both_know():
    sent = [(1.0, "target", "a"), (1.02, "flash/4", "b"), (2.0, "flash", "a"), (2.03, "flash", "a")]
    sent += [(3.0, "target", "a"), (3.0, "target", "REST")]
    readings = interpret([Marker(time, text, source=source) for time, text, source in sent], rules())
    assert readings[0].stimulus == Stimulus("target", 4)
    assert [reading.cue is not None for reading in readings] == [True, False, True, True, True, True]


PIECES = st.sampled_from(
    ["*", "=", "&", "..", "/", "1", "-", "a", "target", "{", '"a"', ":", "}", " ", "[1]"]
)
TEXTS = st.lists(PIECES, min_size=1, max_size=7).map("".join)


@given(TEXTS, TEXTS, TEXTS)
def test_any_rule_meets_the_marker_that_equals_it_and_none_fails(rule, other, text):
    under = rules(target=rule, code="a").over(rules(nontarget=other))
    assert meant(under, rule).kind == "target"
    assert (meant(under, text, a=other) or Stimulus("flash")).kind in ("target", "nontarget", "flash")
