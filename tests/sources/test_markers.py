import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.events.interpreter import interpret
from bci_online.core.events.rules import Rules
from bci_online.core.markers import Marker, Stimulus, parse_marker


def translate(text, table=None, zero_based=False):
    return interpret([Marker(0.0, text, zero_based)], Rules(table or {}))[0].stimulus


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("target", Stimulus("target")),
        (" Non-Target/12\0", Stimulus("nontarget", 12)),
        ("flash/1+5+9", Stimulus("flash", None, (1, 5, 9))),
        ("target/face", Stimulus("target")),
        ("Comment/select", Stimulus("select")),
        ("Trial Started", Stimulus("select")),
        ("p300,s,9,3,3", Stimulus("target", None, (3,))),
        ("p300,m,9,3,1,2", Stimulus("nontarget", None, (1, 2))),
        ("p300,m,9,-1,1,2", Stimulus("flash", None, (1, 2))),
        ("targets", None),
        ("2", None),
        ("p300,s,9,3", None),
    ],
)
def test_built_in_forms(text, meaning):
    assert translate(text) == meaning


def test_the_older_unity_sender_counts_from_zero():
    assert translate("p300,m,16,0,8,0", zero_based=True) == Stimulus("target", None, (9, 1))


@pytest.mark.parametrize(
    ("mapped", "sent"), [("2", "2.0"), ("S 2", "Stimulus/S  2"), ("Stimulus/S  2", "S  2"), ("Odd", "odd")]
)
def test_a_map_overlooks_what_programs_change_in_passing(mapped, sent):
    assert translate(sent, {mapped: "target"}) == Stimulus("target")


def test_a_map_wins_keeps_codes_and_can_tell_case_apart():
    assert translate("target", {"target": "nontarget"}) == Stimulus("nontarget")
    assert translate("odd/7", {"odd": "target"}) == Stimulus("target", 7)
    assert [translate(text, {"X": "target", "x": "nontarget"}).label for text in "Xx"] == [1, 0]


def test_an_openvibe_label_does_not_name_a_distant_flash():
    sent = [(0, 32773), (0, 33027), (0.004, 33285), (0.06, 32779), (0.2, 33286), (0.3, 33025), (0.5, 33286)]
    markers = [Marker(time, str(code)) for time, code in sent]
    meant = [reading.stimulus for reading in interpret(markers, Rules(dialect="openvibe"))]
    assert list(filter(None, meant)) == [
        Stimulus("select"),
        Stimulus("target", 3),
        *[Stimulus("nontarget")] * 2,
    ]


@given(st.sampled_from(["target", "nontarget", "flash"]), st.integers(0, 10**9 - 1))
def test_any_code_comes_back(kind, code):
    assert parse_marker(f"{kind}/{code}") == Stimulus(kind, code)


PIECES = st.sampled_from(["target", "p300,m,", "/", ",", "+", "-1", "7", "9" * 5000, "33285", "\u0663", "."])


@given(st.lists(PIECES | st.text(max_size=3), max_size=8).map("".join))
def test_any_text_is_a_well_formed_stimulus_or_nothing(text):
    meaning = interpret([Marker(0.0, text)], Rules({"7": "target"}, "openvibe"))[0].stimulus
    if meaning is not None:
        assert meaning.kind in ("target", "nontarget", "flash", "select")
        assert all(0 <= number < 10**9 for number in (meaning.code or 0, *meaning.items))
