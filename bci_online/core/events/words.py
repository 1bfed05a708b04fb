"""What the words in an event suggest. They guide proposals and warnings, and never give a meaning."""

import re

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_ENDS = frozenset("off offset end ends ended stop stops stopped hide hidden blank".split())  # noqa: SIM905
_NONTARGET = re.compile(
    r"\b(no[nt]? ?(target|tgt)s?|nt|standards?|std|common|frequent|false|no|correct|distract[oe]rs?)\b"
)
_TARGET = re.compile(
    r"\b(targets?|tgt|t|odd(ball)?|deviants?|dev|rare|infrequent|true|yes|err(or)?|wrong|incorrect)\b"
)
_CLASS_FIELD = re.compile(r"target|class|label|role|type|condition|error|odd|deviant")


def is_an_end(text: str) -> bool:
    """Tell whether a value speaks of a stimulus's end, as ``target/off`` and ``flashEnds`` do."""
    return not _ENDS.isdisjoint(_words(text))


def label_of(text: str) -> int | None:
    """Return 1 for a value that sounds like a target, 0 for one like a non-target, and else None."""
    words = " ".join(_words(text))
    return 0 if _NONTARGET.search(words) else 1 if _TARGET.search(words) else None


def names_classes(field: str) -> bool:
    """Tell whether a field's name suggests that it holds the class."""
    return bool(_CLASS_FIELD.search(field.casefold()))


def _words(text: str) -> list[str]:
    return [word.casefold() for word in _WORD.findall(text[:200])]
