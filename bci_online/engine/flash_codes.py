"""Which items a flash showed."""

from functools import lru_cache

import numpy as np

from bci_online.core.markers import Stimulus
from bci_online.core.settings import SelectionSettings

_REMEMBERED_FLASHES = 256


class FlashCodes:
    """Reads stimuli as sets of items: by grid, by groups, by a code that is the item, or by a list."""

    def __init__(self, settings: SelectionSettings) -> None:
        self._settings = settings
        self._mask = lru_cache(_REMEMBERED_FLASHES)(self._make_mask)

    def shown(self, stimulus: Stimulus) -> np.ndarray | None:
        """Return a boolean for each item, not to be changed, or None if the code is missing or unknown."""
        return self._mask(stimulus.code, stimulus.items)

    def _make_mask(self, code: int | None, listed: tuple[int, ...]) -> np.ndarray | None:
        items, n_items = listed if code is None else self._items_of(code), self._settings.n_items
        if items is None or (code is None and not items) or not all(1 <= item <= n_items for item in items):
            return None
        mask = np.zeros(n_items, bool)
        mask[[item - 1 for item in items]] = True
        return mask

    def _items_of(self, code: int) -> tuple[int, ...] | range | None:
        if self._settings.shape is None:
            return self._settings.groups.get(code) if self._settings.groups else (code,)
        rows, columns = self._settings.shape
        if 1 <= code <= columns:
            return range(code, rows * columns + 1, columns)
        row = code - columns
        return range((row - 1) * columns + 1, row * columns + 1) if 1 <= row <= rows else None
