"""Reads a MATLAB file that holds a matrix of EEG, with its rate and its triggers beside it."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.layout import listed
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.sources.channels import is_trigger_name, make_layout
from bci_online.sources.files.apart import read_apart
from bci_online.sources.files.clocks import typical_step
from bci_online.sources.files.markers import with_triggers
from bci_online.sources.files.table_times import is_time_name, usual_rate
from bci_online.sources.programs import matches

_RATE = r"fs|fsample|sr|s?rate|s?freq|sampl(e|ing)(rate|freq(uency)?)"
_NAMES = r"(ch(an(nel)?)?s?|electrodes?)(names?|labels?)?|labels?|clab"
_FEW_CODES = 256


def read(path: Path, settings: SessionSettings) -> Recording:
    """Read the largest matrix as the EEG. Vectors that are as long hold its times or its triggers."""
    variables = _variables(path)
    numbers = {name: array for name, array in variables.items() if array.dtype.kind in "biuf"}
    eeg = _eeg(path, numbers)
    vectors = {_short(name): array for name, array in numbers.items() if array.shape == eeg.shape[:1]}
    times = next((array for name, array in vectors.items() if is_time_name(name)), None)
    if times is None and eeg.shape[1] > 1 and _is_clock(eeg[:, 0]):  # As Simulink writes it.
        times, eeg = eeg[:, 0], eeg[:, 1:]
    rate = settings.eeg.rate or _rate(path, numbers, times)
    codes = {name: array for name, array in vectors.items() if _holds_codes(name, array)}
    names = (
        array.tolist() for name, array in variables.items() if _names_channels(name, array, eeg.shape[1])
    )
    labels = [*next(names, [""] * eeg.shape[1]), *codes]
    types = [""] * eeg.shape[1] + ["Trigger"] * len(codes)
    layout = make_layout(path.name, rate, len(labels), labels, types, (), settings.eeg)
    with np.errstate(over="ignore"):
        samples = np.ascontiguousarray(np.column_stack([eeg, *codes.values()]), np.float32)
    return with_triggers(Recording(layout, samples, np.arange(len(eeg)) / rate, []), settings)


def _variables(path: Path) -> dict[str, np.ndarray]:
    """Return the file's arrays. They are read in another process, which a damaged file may end."""
    with TemporaryDirectory() as folder:
        arrays = Path(folder, "arrays.npz")
        if cause := read_apart(path, str(Path(__file__).with_name("matlab_arrays.py")), str(arrays)):
            raise RefusalError(f"Cannot read {path}: {cause}. Check that it is whole, or save it again.")
        with np.load(arrays) as stored:
            return {name: stored[f"arr_{n}"] for n, name in enumerate(stored["names"].tolist())}


def _short(name: str) -> str:
    return next((part for part in reversed(name.split(".")) if not part.isdecimal()), name)


def _eeg(path: Path, numbers: dict[str, np.ndarray]) -> np.ndarray:
    """Return the one large matrix, with a row for each sample."""
    largest = max((array.size for array in numbers.values()), default=0)
    found = [name for name, array in numbers.items() if array.ndim > 1 and 4 * array.size > largest]
    if (
        len(found) != 1
        or numbers[found[0]].ndim > 2
        or min(numbers[found[0]].shape) > limits.MAX_STREAM_CHANNELS
    ):
        there = listed(
            [f"{name} ({'x'.join(map(str, array.shape)) or 1})" for name, array in numbers.items()]
        )
        raise RefusalError(
            f"{path} must hold one matrix of continuous EEG, by samples and channels, but has "
            f"{there or 'no numbers'}. Save one run with its rate as `fs` and its triggers as `trig`."
        )
    matrix = numbers[found[0]]
    return matrix if len(matrix) >= matrix.shape[1] else matrix.T


def _is_clock(values: np.ndarray) -> bool:
    steps = np.diff(values.astype(float))
    return bool(0 < steps[0] < 1 and np.allclose(steps, steps[0], rtol=0.01, atol=0))


def _rate(path: Path, numbers: dict[str, np.ndarray], times: np.ndarray | None) -> float:
    for name, array in numbers.items():
        if array.size == 1 and matches(_RATE, _short(name)) and 1e-3 < array < 1e9:
            return float(array)
    if times is not None and 1e-9 < (step := typical_step(times.astype(float))) < 0.1:
        return usual_rate(1 / step)
    raise RefusalError(f"{path} holds no sampling rate, such as `fs`. Give `rate` under [eeg] in a config.")


def _holds_codes(name: str, values: np.ndarray) -> bool:
    return is_trigger_name(name) or (not is_time_name(name) and len(np.unique(values)) <= _FEW_CODES)


def _names_channels(name: str, array: np.ndarray, n_channels: int) -> bool:
    is_named = re.fullmatch(_NAMES, _short(name).casefold().replace("_", ""))
    return bool(is_named) and array.dtype.kind == "U" and array.shape == (n_channels,)
