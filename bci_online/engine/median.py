"""A median for compiled code. numba's own takes seconds to compile, and copies its input."""

import numpy as np

from bci_online.engine.jit import inner


@inner
def median(values: np.ndarray) -> float:
    """Return the median of float64 `values`, or 0 if there are none. Their order is lost."""
    n = len(values)
    if n == 0:
        return 0.0
    select(values, n // 2)
    below = values[n // 2 - 1 + n % 2]
    for i in range(0 if n % 2 else n // 2):
        below = max(below, values[i])
    return (below + values[n // 2]) / 2


@inner
def select(values: np.ndarray, k: int) -> None:
    """Move the k-th smallest value to index k, with none larger before it (Hoare's method)."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, i, j = values[k], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = (i if j < k else low), (j if k < i else high)
