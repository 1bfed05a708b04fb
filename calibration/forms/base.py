"""Declaration and validation of forms. Kernels check no bounds, so everything is checked here."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from calibration.errors import CalibrationError


def array(*dims: str | int, dtype: type = np.float32) -> Any:
    """Declare an array of a form by its dimensions; none for a scalar.

    A named dimension has one size, at least 1, throughout the form. ``"times"`` and ``"channels"``
    are the epoch's.
    """
    return field(metadata={"dims": dims, "dtype": dtype})


@dataclass(frozen=True, kw_only=True, eq=False)
class CompiledForm:
    """Arrays that turn one time-major epoch, (n_times, n_channels), into a score.

    Construction copies each array to C order and its declared type, and refuses any inconsistency.
    """

    n_times: int
    n_channels: int

    def __post_init__(self) -> None:
        sizes: dict[str | int, int] = {"times": self.n_times, "channels": self.n_channels}
        for spec in fields(self):
            if spec.metadata:
                value = _cast(spec.name, getattr(self, spec.name), spec.metadata["dtype"])
                _match(spec.name, value.shape, spec.metadata["dims"], sizes)
                object.__setattr__(self, spec.name, value)
        self._check()

    def _check(self) -> None:
        """Refuse, with `_require`, what shapes cannot show: above all an index out of bounds."""

    def _require(self, condition: bool | np.bool_, what: str) -> None:
        if not condition:
            raise CalibrationError(f"The {self.kind} form is inconsistent: {what}.")

    @property
    def kind(self) -> str:
        """The name under which the form is stored and its kernel is found."""
        return type(self).__module__.rpartition(".")[2]

    def arrays(self) -> dict[str, np.ndarray]:
        """Return every array by name."""
        return {spec.name: getattr(self, spec.name) for spec in fields(self) if spec.metadata}


def form_kinds() -> list[str]:
    """Return the kinds of form that this release knows."""
    return [m.name for m in pkgutil.iter_modules([str(Path(__file__).parent)]) if m.name != "base"]


def load_form(kind: str, n_times: int, n_channels: int, arrays: Mapping[str, np.ndarray]) -> CompiledForm:
    """Rebuild a form from stored arrays, which are not trusted."""
    if kind not in form_kinds():
        raise CalibrationError(f"The form {kind!r} is unknown to this release.")
    module = import_module(f"calibration.forms.{kind}")
    (form,) = (
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, CompiledForm) and value.__module__ == module.__name__
    )
    expected = {spec.name for spec in fields(form) if spec.metadata}
    if set(arrays) != expected:
        raise CalibrationError(f"The {kind} form needs the arrays {sorted(expected)}, not {sorted(arrays)}.")
    return form(n_times=n_times, n_channels=n_channels, **arrays)


def _cast(name: str, value: Any, dtype: type) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        result: np.ndarray = np.array(value, dtype=dtype, order="C")
    if not (np.isfinite(value).all() and np.isfinite(result).all()):
        raise CalibrationError(f"The array {name!r} holds values that are not finite.")
    return result


def _match(
    name: str, shape: tuple[int, ...], dims: tuple[str | int, ...], sizes: dict[str | int, int]
) -> None:
    fits = len(shape) == len(dims) and all(
        size >= 1 and size == (dim if isinstance(dim, int) else sizes.setdefault(dim, size))
        for dim, size in zip(dims, shape, strict=True)
    )
    if not fits:
        expected = tuple(sizes.get(dim, dim) for dim in dims)
        raise CalibrationError(f"The array {name!r} has the shape {shape}, not {expected}.")
