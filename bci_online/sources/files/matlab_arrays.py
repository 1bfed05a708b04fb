"""Copies a MATLAB file's numbers and texts to a NumPy file. It is a script, and imports nothing of ours."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

_DEEPEST = 4


def _flattened(value: Any, name: str, depth: int) -> Iterator[tuple[str, np.ndarray]]:
    """Yield every array, named as in MATLAB: ``data.X``."""
    if isinstance(value, list) and not all(isinstance(each, str | int | float) for each in value):
        value = dict(enumerate(value, 1))
    if not isinstance(value, dict):
        yield name, np.squeeze(np.asarray(value))
        return
    for key, each in value.items() if depth else ():
        yield from _flattened(each, f"{name}.{key}".lstrip("."), depth - 1)


def _copy(target: str, source: str) -> None:
    from pymatreader import read_mat

    try:
        found = _flattened(read_mat(source), "", _DEEPEST)
        arrays = {name: array for name, array in found if array.dtype.kind in "biufU"}
        np.savez(target, *arrays.values(), names=np.array(list(arrays), str))
    except Exception as error:  # noqa: BLE001  Its readers raise anything at all on a damaged file.
        sys.exit(" ".join(str(error).split()) or type(error).__name__)


if __name__ == "__main__":
    _copy(*sys.argv[1:])
