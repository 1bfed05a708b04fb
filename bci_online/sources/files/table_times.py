"""Finds a table's stamps and its sampling rate."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bci_online.core.errors import RefusalError
from bci_online.core.layout import listed
from bci_online.sources.files import clocks
from bci_online.sources.files.delimited import Table
from bci_online.sources.files.numbers import MISSING
from bci_online.sources.programs import matches

_TIME = re.compile(
    r"(lsl|unix|date)?[ _]?(time[ _]?stamps?|times?|t|seconds|secs?)"
    r"([ _:(\[]+((?P<rate>[\d.]+) ?hz|(?P<unit>\w+))[)\]]?)?"
)
_RATE = re.compile(
    r"(?:sampl\w+[ _]?(?:rate|freq\w*)|\b(?:fs|sfreq|srate|rate)\b)"
    r"[^\d\n]{1,12}([1-9]\d{0,5}(?:[.,]\d+)?) ?(khz)?"
)
_TIME_OF_DAY = re.compile(r"(?:.*[ t_])?(\d\d?):(\d\d):(\d\d(?:[.,:]\d+)?) ?([ap]m)?")
_COUNTER = r"index|counter|cnt|samples?(index|number|counter)?"
_TICKS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e3, "msec": 1e3, "us": 1e6, "\u03bcs": 1e6, "ns": 1e9}
_USUAL_RATES = (
    100, 125, 128, 160, 200, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048,
    2500, 4000, 4096, 4800, 5000, 8000, 8192, 9600, 10_000, 16_000, 16_384,
)  # fmt: skip
_DAY = 86_400


def is_time_name(name: str) -> bool:
    """Tell whether a column's name says that it holds the samples' times."""
    return bool(_TIME.fullmatch(name.casefold()))


def unix_ticks(stamp: float) -> float | None:
    """Return the ticks in a second, if a stamp is a Unix time of this century in any unit."""
    return next((ticks for ticks in (1.0, 1e3, 1e6, 1e9) if 1e9 < stamp / ticks < 4e9), None)


def dates_to_seconds(texts: list[str]) -> np.ndarray:
    """Read dates or times of day, in the order of the file. Raise ValueError for any other text."""
    try:
        return np.array([np.nan if text.casefold() in MISSING else _iso_seconds(text) for text in texts])
    except ValueError:  # Whether 01/02 is in January does not matter: midnight shows in the time of day.
        seconds = np.array([_day_seconds(text) for text in texts])
        return seconds + _DAY * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -_DAY / 2)


def find_stamps(
    path: Path, table: Table, column: int | None, rate: float | None, usual: float | None
) -> tuple[np.ndarray, float]:
    """Return the stamps in seconds, and the rate: as given, declared or stamped, or else `usual`."""
    rate = rate or _declared_rate(table)
    if column is not None:
        stamps, ticks = _raw_stamps(path, table, column)
        counts_samples = not ticks and (np.diff(stamps) == 1).all()
        if not counts_samples and (step := clocks.typical_step(stamps)) > 1e-9:
            guessed = ticks or clocks.ticks_per_second(stamps, rate or _plausible_rate(step))
            if not ticks:
                table.warnings.extend(clocks.unit_warning(path.name, guessed))
            return stamps / guessed, rate or usual_rate(guessed / step)
    if (rate := rate or usual) is None:
        _check_dates(path, table)
        raise RefusalError(
            f"{path} has no column of times from which to tell its sampling rate; it has "
            f"{listed([name for name in table.names if name not in ('', 'Index')]) or 'no header'}. "
            "Give `rate` under [eeg] in a config."
        )
    return _sample_numbers(table) / rate, rate


def _sample_numbers(table: Table) -> np.ndarray:
    """Return each row's number from 0. If a column counts the samples, those that it skips were lost."""
    for column, name in enumerate(table.names):
        counts = table.values[:, column]
        if (
            matches(_COUNTER, name)
            and column not in table.texts
            and len(counts) > 1
            and (counts % 1 == 0).all()
        ):
            steps = (np.diff(counts) - 1) % (np.ptp(counts) + 1) + 1  # A counter may start again.
            if np.mean(steps == 1) > 0.9:
                return np.cumsum(np.r_[0, steps])
    return np.arange(len(table.values))


def _check_dates(path: Path, table: Table) -> None:
    """Refuse a column of times that stayed text, by the first cell that is no time."""
    for column, texts in table.texts.items():
        for text in texts if is_time_name(table.names[column]) else ():
            try:
                dates_to_seconds([text])
            except ValueError:
                raise RefusalError(
                    f"{path}: {text[:40]!r} in the column {table.names[column]} is no time that can be read. "
                    "Correct or remove its row, or give `rate` under [eeg] in a config."
                ) from None


def _iso_seconds(text: str) -> float:
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _day_seconds(text: str) -> float:
    if not (parts := _TIME_OF_DAY.fullmatch(text.casefold())):
        raise ValueError(text)
    hour = int(parts[1]) % 12 + 12 * (parts[4] == "pm") if parts[4] else int(parts[1])
    return 3600 * hour + 60 * int(parts[2]) + float(re.sub("[,:]", ".", parts[3]))


def _declared_rate(table: Table) -> float | None:
    """Return the rate in the time column's name, in a column of its own, or in the lines above the table."""
    for column, name in enumerate(table.names):
        if (parts := _TIME.fullmatch(name.casefold())) and re.fullmatch(
            r"[1-9]\d*(\.\d+)?", parts["rate"] or ""
        ):
            return float(parts["rate"])
        if (
            matches("sampl(e|ing)rate", name)
            and column not in table.texts
            and 0 < table.values[0, column] < 1e6
        ):
            return float(table.values[0, column])
    declared = _RATE.search(table.preamble.casefold())
    return float(declared[1].replace(",", ".")) * (1000 if declared[2] else 1) if declared else None


def _raw_stamps(path: Path, table: Table, column: int) -> tuple[np.ndarray, float | None]:
    """Return a time column, with its ticks in a second if the header says or it holds Unix times."""
    stamps = table.values[:, column]
    if not (known := np.abs(stamps) < 1e20).all():
        raise RefusalError(f"{path}: sample {known.argmin() + 1} has no time. Correct or remove its row.")
    name = _TIME.fullmatch(table.names[column].casefold())
    ticks = _TICKS.get(table.units[column].casefold()) or _TICKS.get((name and name["unit"]) or "")
    unix = unix_ticks(stamps[0])
    if unix == 1 and not (stamps % 1).any() and clocks.typical_step(stamps) > 1:
        unix = None  # A counter of milli- or microseconds, which has merely reached the same size.
    return stamps, ticks or unix


def _plausible_rate(step: float) -> float:
    """Return the rate, of 4 Hz or more, that a step means in seconds, milliseconds or a finer unit."""
    return next((ticks / step for ticks in (1, 1e3, 1e6, 1e9) if ticks / step >= 4), 1 / step)


def usual_rate(measured: float) -> float:
    """Return the usual rate that is within 1% of a measured one, or else that one."""
    nearest = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
    return float(nearest) if abs(measured / nearest - 1) < 0.01 else float(f"{measured:.5g}")
