"""Turns BCI2000's states into events, whether they are bits in its own file or channels in another."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from bci_online.core.markers import Marker, items_text
from bci_online.sources.programs import bare

CLOCKS = ("sourcetime", "stimulustime")  # These states tell nothing about an event.
SOURCE = "BCI2000's states"
_IN_SEQUENCE = 2  # The state PhaseInSequence while stimuli are shown.
_KEY = re.compile(
    r".+_([1-9]\d?)_([1-9]\d?)"
)  # A state for each key, by row and column, is 1 while it is lit.

Grid = tuple[int, int]


def state_markers(
    states: Mapping[str, np.ndarray], times: np.ndarray, grids: Sequence[Grid], notes: list[str]
) -> list[Marker]:
    """Return each sequence's ``select``, and each stimulus as ``KIND/CODE`` with the states as its fields.

    With no target at all, as in free spelling, stimuli are flashes. `grids` has each menu's rows and columns.
    """
    named = {bare(name): values for name, values in states.items()}
    code, target, begin, phase, menu = (
        named.get(name, np.zeros(len(times), np.int8))
        for name in ("stimuluscode", "stimulustype", "stimulusbegin", "phaseinsequence", "spellermenu")
    )
    onsets = np.flatnonzero((code > 0) & ((np.diff(code, prepend=0) != 0) | (np.diff(begin, prepend=0) > 0)))
    if not code.any():
        onsets = np.flatnonzero(np.diff(begin, prepend=0) > 0)
    kinds = ("nontarget", "target") if target[onsets].any() else ("flash",)
    keys = {name: (int(key[1]), int(key[2])) for name in states if (key := _KEY.fullmatch(name))}
    width = max((column for _, column in keys.values()), default=0)
    columns = {name: values[onsets].tolist() for name, values in states.items() if bare(name) not in CLOCKS}
    starts = np.flatnonzero((phase == _IN_SEQUENCE) & (np.diff(phase, prepend=0) != 0))
    markers, used = [Marker(float(times[row]), "select", source=SOURCE) for row in starts], set()
    for n, row in enumerate(onsets.tolist()):
        grid = grids[min(max(int(menu[row]), 1), len(grids)) - 1] if grids else (0, 0)
        used.add(grid)
        lit = sorted((r - 1) * width + c for name, (r, c) in keys.items() if columns[name][n])
        shown = items_text(lit) or _columns_first(int(code[row]), *grid)
        text = kinds[int(target[row] > 0)] + (f"/{shown}" if shown else "")
        fields = {name: str(values[n]) for name, values in columns.items() if name not in keys}
        markers.append(Marker(float(times[row]), text, fields=fields, source=SOURCE))
    if len(used) > 1:
        notes.append(
            f"The speller's menus have different grids ({', '.join(f'{r}x{c}' for r, c in sorted(used))}). "
            "Each flash is numbered for its own, so only the selections in the grid that you give are right."
        )
    return sorted(markers, key=lambda marker: marker.time)


def _columns_first(code: int, n_rows: int, n_columns: int) -> int:
    """Renumber a speller's code: BCI2000 counts the rows first, and our grids the columns."""
    if not 0 < code <= n_rows + n_columns:
        return code
    return code + n_columns if code <= n_rows else code - n_rows
