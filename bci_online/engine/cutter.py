"""Cuts an epoch from a stream as a model expects it: its channels, its rate and its scale."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.layout import Layout, listed
from bci_online.core.notices import Notice, extended
from bci_online.core.settings import EpochSettings
from bci_online.engine.band import BandPass
from bci_online.engine.jit import exact

TYPICAL_MICROVOLTS = 10.0
_FLAT_SECONDS = 0.1  # So long a run of one value is a flat or railed channel.
_UNIT_DECADES = 2.5  # No headset is 300 times off; a unit is.
_ODD_DECADES = 1.0


def unit_factor(expected: float, seen: float) -> float:
    """Return the power of 1000 that brings the level `seen` to `expected`, if only a unit can explain it."""
    decades = math.log10(expected / seen) if seen > 0 else 0.0
    return 1000.0 ** round(decades / 3) if _UNIT_DECADES <= abs(decades) < 10.5 else 1.0


class EpochKind(NamedTuple):
    """What must agree for epochs to be comparable."""

    channels: tuple[str, ...]
    band: tuple[float, float]
    window: tuple[float, float]
    rate: float
    self_scaling: bool


class EpochCutter:
    """Sets `epoch`, (n_times, n_channels), from a band's ring. It holds until the next cut or chunk.

    Parameters
    ----------
    layout
        The stream.
    channels, cut, rate
        What the epoch is to be.
    amplitude
        The level in microvolts that is expected. A signal that is off by a unit is corrected.
    self_scaling
        Divide the channels by their recent levels instead.

    Attributes
    ----------
    before, after
        The epoch needs the stream's samples from ``onset + before`` up to ``onset + after``.
    scale_warning, column_warning
        What is odd about the signal's size, and about the columns that are used.
    """

    def __init__(
        self,
        layout: Layout,
        channels: Sequence[str],
        cut: EpochSettings,
        rate: float,
        amplitude: float | None = None,
        self_scaling: bool = False,
    ) -> None:
        _check_band(layout, cut, rate)
        self.kind = EpochKind(tuple(channels), cut.band, cut.window, rate, self_scaling)
        self._columns = np.array(layout.columns(channels), np.int64)
        self._microvolts = np.array([layout.microvolts[column] or 1.0 for column in self._columns])
        self._amplitude = amplitude
        self._step = layout.rate / rate
        self._plain = self._step == 1 and bool(np.all(np.diff(self._columns) == 1))
        self._flat_run = max(10, round(_FLAT_SECONDS * layout.rate))
        self._flat = np.zeros(len(channels), np.bool_)
        self._gain, self._gain_block = self._microvolts.astype(np.float32), -1
        self._whole = self._plain and len(channels) == len(layout.labels)
        self._as_is = self._whole and bool((self._gain == 1).all())
        self.epoch = self._scratch = np.zeros((cut.n_times(rate), len(channels)), np.float32)
        self.before = round(cut.window[0] * layout.rate)
        self.after = self.before + math.ceil((len(self.epoch) - 1) * self._step) + 1
        self.scale_warning: str | None = None
        self.column_warning = self._warning = _column_warning(layout, self._columns.tolist())

    def cut(self, band: BandPass, raw: np.ndarray, onset: int) -> tuple[bool, str | None]:
        """Cut the epoch at `onset`. Return whether its samples are all valid, and what is odd about it."""
        self.prepare(band, onset + self.after)
        start, span = onset + self.before, self.after - self.before
        row, self.epoch = start % len(raw), self._scratch
        if self._as_is and band.valid_from <= start and row + span <= len(raw):
            valid, self.epoch = True, band.ring[row : row + span]  # The usual case needs no copy.
        elif self._plain:
            valid = _copy(band.ring, start, self._columns[0], self._gain, self.epoch)
        else:
            valid = _resample(band.ring, start, span, self._step, self._columns, self._gain, self.epoch)
        if not valid:
            return False, f"invalid samples in {self._names(~np.isfinite(self.epoch.sum(axis=0)))}"
        if not _find_flat(raw, start, span, self._flat_run, self._columns, self._flat):
            return True, self._warning
        return True, extended(Notice(f"flat or railed: {self._names(self._flat)}", "flat"), self._warning)

    def prepare(self, band: BandPass, end: int) -> None:
        """Work out the gain for epochs that end at sample `end`. It changes once a second."""
        if end // band.block == self._gain_block or not (self.kind.self_scaling or self._amplitude):
            return
        levels = band.levels(end)[self._columns] * self._microvolts
        self._gain_block = end // band.block if band.has_levels else -1
        typical = _middle(levels[levels > 0]) if levels.any() else 0.0
        if self.kind.self_scaling:
            # Half way to a common scale: the channels' relative sizes are part accident, and part anatomy.
            scales = np.sqrt(typical * np.where(levels > 0, levels, typical))
            self._gain = (self._microvolts / np.maximum(scales, 1e-20)).astype(np.float32)
        elif self._amplitude:
            factor = unit_factor(self._amplitude, typical)
            self._gain = (self._microvolts * factor).astype(np.float32)
            self.scale_warning = _scale_warning(factor, typical * factor / self._amplitude)
            self._warning = ". ".join(filter(None, (self.column_warning, self.scale_warning))) or None
        self._as_is = self._whole and bool((self._gain == 1).all())

    def as_model_sees(self, values: np.ndarray) -> np.ndarray:
        """Return band-passed rows of the stream on the epoch's channels, and at its present scale."""
        return np.asarray(values[:, self._columns] * self._gain)

    def _names(self, chosen: np.ndarray) -> str:
        return listed([self.kind.channels[c] for c in np.flatnonzero(chosen)], 8)


def _middle(values: np.ndarray) -> float:
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _column_warning(layout: Layout, columns: list[int]) -> str | None:
    """Warn of a model that rests on a trigger or a bad channel, unless the user has chosen that channel."""
    used = [column for column in columns if column in layout.distrusted and column not in layout.eeg]
    if not used:
        return None
    names = listed([f"{layout.labels[column]} ({layout.distrusted[column]})" for column in used], 4)
    return f"the model uses {names}: calibrate again, since its scores cannot be trusted"


def _scale_warning(factor: float, ratio: float) -> str | None:
    if factor != 1:
        unit = {1e6: "volts", 1e3: "millivolts", 1e-3: "nanovolts"}.get(factor, "another unit")
        return f"values look like {unit}, not microvolts: multiplied by {factor:g}"
    if ratio > 0 and abs(math.log10(ratio)) > _ODD_DECADES:
        return f"the signal is {ratio:.2g} times its size at calibration: check electrodes and units"
    return None


def _check_band(layout: Layout, cut: EpochSettings, rate: float) -> None:
    if cut.band[1] >= layout.rate / 2:
        raise RefusalError(
            f"A band up to {cut.band[1]:g} Hz needs more than the {layout.rate:g} Hz of {layout.name}. "
            "Calibrate with a lower band."
        )
    if rate != layout.rate and cut.band[1] > min(rate, layout.rate) / 4:
        raise RefusalError(
            f"{layout.name} runs at {layout.rate:g} Hz, and a band up to {cut.band[1]:g} Hz is too wide to "
            f"convert to the model's {rate:g} Hz. Calibrate at {layout.rate:g} Hz."
        )


@exact
def _copy(ring: np.ndarray, start: int, first_column: int, gain: np.ndarray, out: np.ndarray) -> bool:
    invalid = 0
    for t in range(len(out)):
        row, target = ring[(start + t) % len(ring), first_column:], out[t]
        for c in range(len(gain)):
            value = row[c] * gain[c]
            invalid += value != value
            target[c] = value
    return invalid == 0


@exact
def _resample(
    ring: np.ndarray,
    start: int,
    span: int,
    step: float,
    columns: np.ndarray,
    gain: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Pick columns and interpolate in time; the band-pass has left little for a line to miss."""
    invalid = 0
    for t in range(len(out)):
        below = min(int(t * step), span - 1)
        share = np.float32(t * step - below)
        above = min(below + 1, span - 1) if share > 0 else below
        early, late = ring[(start + below) % len(ring)], ring[(start + above) % len(ring)]
        for c in range(len(columns)):
            value = (early[columns[c]] + share * (late[columns[c]] - early[columns[c]])) * gain[c]
            invalid += value != value
            out[t, c] = value
    return invalid == 0


@exact
def _find_flat(
    raw: np.ndarray, start: int, span: int, run: int, columns: np.ndarray, flat: np.ndarray
) -> bool:
    found = False
    for c in range(len(flat)):
        flat[c] = False
    for probe in range(start, start + span - run + 1, run):
        row, following = raw[probe % len(raw)], raw[(probe + 1) % len(raw)]
        for c in range(len(columns)):
            if row[columns[c]] == following[columns[c]] and not flat[c]:
                length = 2
                while length < run and raw[(probe + length) % len(raw), columns[c]] == row[columns[c]]:
                    length += 1
                flat[c] = length == run
                found |= flat[c]
    return found
