"""The text that the person sees, and the only ways in which it may change."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

MENDABLE = 12  # So many of the last characters can still be mended.


@dataclass(frozen=True, eq=False)
class Screen:
    """A text that obeys. It never changes: each method returns a new one.

    Attributes
    ----------
    mended
        The places in `text` that differ from what was chosen at the time.
    guesses
        What undecided selections typed, by place. No other place can be mended.
    deleted
        Each character that has been deleted, with its place. Mending never puts it back.
    before_word
        The screen without the whole word that was just chosen, if one was.
    """

    text: str = ""
    mended: tuple[int, ...] = ()
    guesses: Mapping[int, str] = field(default_factory=dict)
    deleted: frozenset[tuple[int, str]] = frozenset()
    before_word: "Screen | None" = None

    def typing(self, character: str, guessed: bool = False) -> "Screen":
        """Return the screen with one more character."""
        place = len(self.text)
        guesses = {at: was for at, was in self.guesses.items() if at > place - MENDABLE}
        guesses |= {place: character} if guessed else {}
        return Screen(self.text + character, self.mended, guesses, self.deleted)

    def completing(self, start: int, word: str) -> "Screen":
        """Return the screen with `word` in place of all from `start` on."""
        kept = self._keeping(start)
        return replace(kept, text=kept.text + word, before_word=replace(self, before_word=None))

    def deleting(self) -> "Screen":
        """Return the screen without the whole word that was just chosen, or else its last character."""
        left = self.before_word or self._keeping(max(0, len(self.text) - 1))
        return replace(left, deleted=self._deleted_from(len(left.text)))

    def replaced(self, text: str) -> "Screen":
        """Return a screen that takes `text` for certain. To shorten the text is to delete."""
        if not (text and self.text.startswith(text)):
            return Screen(text)
        return Screen(text, self._keeping(len(text)).mended, deleted=self._deleted_from(len(text)))

    def nearest(self, meant: str) -> str:
        """Return the text as close to `meant` as mending may bring it."""
        if len(meant) != len(self.text) or not self.guesses:
            return self.text
        first = min(self.guesses)
        tail = list(self.text[first:])
        for place in self.guesses:
            if (place, meant[place]) not in self.deleted:
                tail[place - first] = meant[place]
        return self.text[:first] + "".join(tail)

    def mending(self, meant: str) -> "Screen":
        """Return the screen with the text that is `nearest` to `meant`."""
        text = self.nearest(meant)
        mended = {place for place in self.mended if place not in self.guesses}
        mended |= {place for place, chosen in self.guesses.items() if text[place] != chosen}
        return replace(self, text=text, mended=tuple(sorted(mended)))

    def _keeping(self, length: int) -> "Screen":
        mended = tuple(place for place in self.mended if place < length)
        guesses = {place: chosen for place, chosen in self.guesses.items() if place < length}
        return Screen(self.text[:length], mended, guesses, self.deleted)

    def _deleted_from(self, start: int) -> frozenset[tuple[int, str]]:
        return self.deleted.union(enumerate(self.text[start:], start))
