"""How much a selection conveys."""

from math import log2


def bits_per_selection(accuracy: float, n_items: int) -> float:
    """Return Wolpaw's bits: ``log2 N + P log2 P + (1 - P) log2((1 - P) / (N - 1))``, and 0 up to chance."""
    if accuracy <= 1 / n_items:
        return 0.0
    wrong = (1 - accuracy) * log2((1 - accuracy) / (n_items - 1)) if accuracy < 1 else 0.0
    return log2(n_items) + accuracy * log2(accuracy) + wrong
