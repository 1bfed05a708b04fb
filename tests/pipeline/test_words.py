"""Words as each language spells them, and files of a person's own."""

# ruff: noqa: RUF001

import pytest

from bci_online.core.errors import RefusalError
from bci_online.core.settings import SelectionSettings
from bci_online.engine.typewriter import Typewriter
from bci_online.pipeline.language.lists import Language, languages
from bci_online.pipeline.words import check_keys, make_keyboard, read_words
from calibration.selection.screen import Screen
from tests.calibration.selection.test_text import start, typed

SMALL = "abcdefghijklmnopqrstuvwxyz_"
LATIN = SMALL.upper()
GREEK = "αβγδεζηθικλμνξοπρστυφχψω_"


def settings(language, keys, words=()):
    return SelectionSettings(items=len(keys) + 6, keys=keys, language=language, suggestions=6, words=words)


def offered(language, keys, text, words=()):
    return Typewriter(make_keyboard(settings(language, keys, words)), text).typed().suggestions


@pytest.mark.parametrize(
    ("language", "keys", "words"),
    [
        ("de-AT", SMALL, {"fu": "fur", "stra": "strasse"}),
        (
            "de",
            SMALL + "äöüß",
            {"stra": "straße", "grö": "größe", "wa": "wasser", "mu": "muss", "auss": "aussage"},
        ),
        ("de-CH", SMALL + "ß", {"stra": "strasse"}),
        ("el", GREEK + "ςάέήίόύώ", {"το": "τους", "ίσ": "ίσως"}),
        ("el", GREEK.upper(), {"ΤΟ": "ΤΟΥΣ"}),
        ("tr", LATIN + "ÇĞİÖŞÜ", {"İÇ": "İÇİN", "NAS": "NASIL", "IŞ": "IŞIK"}),
        ("tr", LATIN, {"IC": "ICIN", "NAS": "NASIL"}),
        ("pl", LATIN, {"BY": "BYLO"}),
        ("ro", LATIN + "ŞŢĂÎÂ", {"Ş": "ŞI"}),
        ("sr", "АБВГДЂЕЖЗИЈКЛЉМНЊОПРСТЋУФХЦЧЏШ_", {"ЉУ": "ЉУДИ"}),
        ("ru", "АВЕИКНОСТЧЭ_", {"ЧТ": "ЧТО"}),
        ("fr", LATIN + "'", {"L": "L'", "L'HOM": "HOMME", "AUJ": "AUJOURD'HUI"}),
        ("en", SMALL + LATIN + "'", {"Th": "The", "th": "the", "I": "I'm"}),
    ],
)
def test_words_are_offered_as_the_language_spells_them_with_these_keys(language, keys, words):
    for begun, word in words.items():
        assert word in offered(language, keys, begun)


@pytest.mark.parametrize(("name", "likelier"), [("NOO", "G"), ("WILLA", "V")])
def test_a_sure_letter_stands_against_a_likelier_word(name, likelier):
    first = {name[0]: 14, likelier: 10}
    written = typed(start(make_keyboard(settings("en", LATIN + "<"))), first, *name[1:])
    assert written.best.text == name
    assert typed(written, "<", "<").best.text == name[:-2]


def test_an_elided_word_runs_on_into_the_next():
    keyboard = make_keyboard(settings("fr", LATIN + "'"))
    elided = keyboard.press(Screen("ET L"), 28, ["L'"])
    assert keyboard.press(elided.typing("H"), 28, ["HOMME"]).text == "ET L'HOMME "


def test_an_obscenity_is_offered_only_as_an_own_word_but_can_be_spelt():
    assert not any(
        "FUCK" in word or "SHIT" in word
        for text in ("FU", "FUC", "SHI")
        for word in offered("en", LATIN, text)
    )
    assert "FUCK" in offered("en", LATIN, "FU", ["Fuck"])
    assert Typewriter(make_keyboard(settings("en", LATIN)), "FUC").transcript.prior[LATIN.index("K")] > 0.5


def test_every_language_withholds_obscenities_and_no_plain_words():
    plain = ["assist", "cocktail", "Scunthorpe", "fukushima", "penis", "toilet", "future"]
    for code in languages():
        assert Language(code, "").obscenities([*plain, "fucking"]) == {"fucking"}
    assert Language("de", "").obscenities(["scheiße", "dick", "marsch"]) == {"scheiße"}


def test_a_name_keeps_its_capital_and_a_word_of_800_letters_does_no_harm():
    assert "Zoltan" in offered(None, SMALL + LATIN, "", ["Zoltán", "a" * 800])


def test_keys_are_checked_against_the_language_the_text_and_the_own_words():
    assert check_keys(settings("en", LATIN, ["Zoë", "R2D2"]), "Hello there") == ["R2D2"]
    assert check_keys(settings("tr", LATIN), "bir") == []
    with pytest.raises(RefusalError, match=r"has '3', '\?', which no key types"):
        check_keys(settings("en", LATIN), "at 3?")
    with pytest.raises(RefusalError, match="of the language 'el'"):
        check_keys(settings("el", LATIN))


def test_a_file_of_words_is_read_rightly_or_refused(tmp_path):
    path = tmp_path / "words.txt"
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-32"):
        path.write_text("Zoë's 'cat',\r\nDr. Wu! Kran\N{SOFT HYPHEN}ken ﬁsh", encoding=encoding)
        assert read_words(path) == ("Zoë's", "cat", "Dr", "Wu", "Kranken", "fish")
    for content, message in (
        (b"Zo\xeb", "UTF-8"),
        ("Anna Bert".encode("utf-16-le"), "UTF-8"),
        ("Анна".encode("utf-16-be"), "UTF-8"),
        (rb"{\rtf1\ansi{\fonttbl\f0 Helvetica;} Anna}", "RTF"),
        (b" ... ", "has 0 words"),
    ):
        path.write_bytes(content)
        with pytest.raises(RefusalError, match=message):
            read_words(path)
    with pytest.raises(RefusalError, match="Check the path"):
        read_words(tmp_path / "missing.txt")
