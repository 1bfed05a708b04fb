import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online.core.names import name_key, same_name


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Zo\xeb", "ZOE\u0308"),
        (" Ann\xa0 Lee ", "ann lee"),
        ("Gro\xdf", "GROSS"),
        ("\uff30\uff11", "p1"),
        (None, " "),
    ],
)
def test_spellings_of_one_name_are_the_same(one, other):
    assert same_name(one, other)


@pytest.mark.parametrize(("one", "other"), [("Zoe", "Zo\xeb"), ("P 1", "P1"), ("P1", "P01"), ("Ann", None)])
def test_different_names_stay_apart(one, other):
    assert not same_name(one, other)


@settings(derandomize=True, deadline=None)
@given(st.text(max_size=8), st.sampled_from(["NFC", "NFD"]))
def test_a_key_is_its_own_key_in_every_normal_form(name, form):
    assert name_key(unicodedata.normalize(form, name)) == name_key(name) == name_key(name_key(name))
