"""The one rule by which participants' names are compared."""

import re
import unicodedata

# A recording's header is XML, which holds U+FFFD in the place of these.
_NOT_STORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def name_key(name: str | None) -> str:
    """Return what all spellings of a name share. It is empty for nobody.

    Letter case, Unicode's normal forms, and the kind and number of spaces around words make no difference.
    """
    storable = _NOT_STORABLE.sub("\ufffd", name or "")
    folded = unicodedata.normalize("NFKD", unicodedata.normalize("NFD", storable).casefold()).casefold()
    return " ".join(unicodedata.normalize("NFKC", folded).split())


def same_name(one: str | None, other: str | None) -> bool:
    """Tell whether both name one participant, or both name none."""
    return name_key(one) == name_key(other)
