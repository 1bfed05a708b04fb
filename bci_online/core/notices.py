"""Warnings that carry a code, so that no decision rests on their wording."""

from collections.abc import Iterable
from typing import Self


class Notice(str):
    """A message for the user, with a `code` for programs. In every other way it is its text."""

    code: str

    def __new__(cls, text: str, code: str = "other") -> Self:
        """Give `text` this code."""
        notice = super().__new__(cls, text)
        notice.code = code
        return notice


def code_of(text: str | None) -> str | None:
    """Return a message's code, if it has one."""
    return text.code if isinstance(text, Notice) else None


def notices(code: str, texts: Iterable[str | None]) -> list[Notice]:
    """Return the messages that there are. Those without a code of their own get this one."""
    return [Notice(text, code_of(text) or code) for text in texts if text]


def extended(text: str | None, more: str | None) -> str | None:
    """Return a result's warning with another after it. It keeps the code of the first."""
    return Notice(f"{text}. {more}", code_of(text) or "other") if text and more else text or more
