import unicodedata

from hypothesis import example, given
from hypothesis import strategies as st

from bci_online.core.csv_text import to_csv
from tests.helpers import rows


@given(st.text(st.characters(max_codepoint=0xA0)))
@example("\x1b]0;title\x07\x9b2J\rtarget\x08")
def test_no_control_character_reaches_a_terminal(marker):
    text = to_csv(["marker", "score"], [[marker, 1.5]])
    assert {character for character in text if unicodedata.category(character) == "Cc"} <= {"\t", "\n"}
    assert [row["score"] for row in rows(text)] == ["1.5"]


def test_other_text_stays_as_it_is():
    markers = ["caf\u00e9\u00a0\u0645\u06cc\u200c\u0631", 'two\nlines, "quoted"', "\x1b[0m"]
    read = [row["marker"] for row in rows(to_csv(["marker"], [[marker] for marker in markers]))]
    assert read == [*markers[:2], r"\x1b[0m"]
