"""Each field of some events, with its values and their counts."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from bci_online.core.fields import TEXT_FIELD, all_fields
from bci_online.core.layout import listed
from bci_online.core.markers import Marker


class Tally(NamedTuple):
    """A field's values with their counts, the commonest first."""

    name: str
    values: list[tuple[str, int]]

    def brief(self, most: int) -> str:
        """List the commonest values for a message."""
        return listed([f"{value[:40]!r} ({count})" for value, count in self.values], most)


def survey(markers: Iterable[Marker]) -> list[Tally]:
    """Count the values of each field, in the order in which the fields first come."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for marker in markers:
        for name, value in all_fields(marker).items():
            counts[name][value] += 1
    return [Tally(name, values.most_common()) for name, values in counts.items()]


def described(markers: Iterable[Marker]) -> str:
    """Say in a sentence, for a message, what a recording's events are."""
    tallies = survey(markers)
    if [tally.name for tally in tallies] == [TEXT_FIELD]:
        return f"Its markers are {tallies[0].brief(24)}."
    return f"Its events have the fields {'; '.join(f'{t.name[:40]}: {t.brief(4)}' for t in tallies[:10])}."
