"""Works out what a stream's or a file's columns are, from their metadata and the user's settings."""

import math
import re
from collections.abc import Sequence
from typing import Any

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.layout import Layout, listed
from bci_online.core.settings import EegSettings
from bci_online.sources.programs import UNICORN_EEG, UNICORN_REST, Program, bare, matches, recognise

UNIT_NAMES = {1e6: "volts", 1e3: "millivolts", 1.0: "microvolts", 1e-3: "nanovolts"}

_PREFIXES = {
    "": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3,
    "u": 1.0, "\u03bc": 1.0, "mu": 1.0, "micro": 1.0,
}  # fmt: skip
_POWERS = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}  # MNE-LSL declares a power of ten of the volt.
_TRIGGER = (
    r"(trig(gers?)?|trg|ttl|stim(ulus)?|sti|status|markers?|events?|hardwaremarker|markerhardware|mnistim)"
    r"(chann?e?l?|stream|code|id|value(int)?)?\d*"
)
_BAND = r"(delta|theta|alpha|beta|gamma)"
_AUXILIARY = (
    r"(left|right)?aux.*|acc(el.*|[xyz]?\d*)|[xyz](dir|acc.*)|gyr(o.*|[xyz])|mag[xyz]|magnetometer.*|battery.*"
    r"|.*(counter|timestamp|marker|trigger).*|time|epoch|index|samples?(index|number)?|packet.*|interpolated?"
    r"|[hvlr]?(eog|ecg|ekg|emg).*|exg?\d+|(gsr|eda|erg|ergo|resp|plet|temp|ppg|aib|cq|eq|misc|other)(?!oral).*"
    r"|(analog|digital|notused|impedance|photo|validation|hsi|headband|heartrate|quaternion).*"
    rf"|event(date|duration|type)|labels?|sampl(e|ing)rate|.*{_BAND}.*"
)
_DERIVED = re.compile(r"(pow|mot|pm|fe|mc)[._]", re.IGNORECASE)  # Powers, motion and metrics, by prefix.


def make_layout(
    name: str,
    rate: float,
    n_columns: int,
    labels: Sequence[str],
    types: Sequence[str],
    units: Sequence[str],
    settings: EegSettings,
) -> Layout:
    """Return the layout of a stream. `labels`, `types` and `units` may be empty, short or blank."""
    _check_columns(name, n_columns, settings)
    labels, types, units = (_padded(texts, n_columns) for texts in (labels, types, units))
    if not any(labels) and (n_columns, rate) == (17, 250):
        labels = _unicorn_labels(name)
    elif not any(labels) and (n_columns, rate) == (8, 250) and name.endswith("_EEG"):  # Its split mode.
        labels = _unicorn_labels(name)[:8]
    names = distinct([*_padded(settings.labels, len(settings.labels)), *labels[len(settings.labels) :]])
    program = recognise(labels)
    possible = [c < len(settings.labels) or flag for c, flag in enumerate(program.may_be_eeg(labels))]
    scales = tuple(
        microvolts_in(settings.units or unit or (program.unit if is_eeg else ""))
        for unit, is_eeg in zip(units, possible, strict=True)
    )
    plain = Layout(name, float(settings.rate or rate), names, scales, ())
    chosen = _find(plain, settings.channels)
    triggers = _trigger_columns(plain, types, settings.trigger, chosen, program)
    trigger = next(iter(triggers), None)
    eeg = chosen or _eeg_columns(names, types, trigger, possible)
    _check_eeg(plain, eeg, trigger)
    codes = [c for c, label in enumerate(names) if c == trigger or (c not in eeg and is_trigger_name(label))]
    distrusted = dict.fromkeys((*codes, *(c for c in triggers if c not in eeg)), "holds event codes")
    further = tuple(column for column in triggers[1:] if column not in eeg)
    return Layout(name, plain.rate, names, scales, eeg, trigger, distrusted, further)


def check_rate(layout: Layout) -> None:
    """Refuse a rate at which the engine does not work."""
    if not (math.isfinite(layout.rate) and layout.rate > 0):
        raise RefusalError(f"{layout.name} declares no sampling rate. Give `rate` under [eeg] in a config.")
    if layout.rate < limits.MIN_RATE:
        remedy = recognise(layout.labels).when_slow or (
            "Record at a higher rate or, if that rate is wrong, give `rate` under [eeg] in a config."
        )
        raise RefusalError(
            f"{layout.name} runs at {layout.rate:g} Hz, which is too slow to use: "
            f"{limits.MIN_RATE:g} to {limits.MAX_SOURCE_RATE:g} Hz can be scored. {remedy}"
        )
    if layout.rate > limits.MAX_RATE:
        raise RefusalError(
            f"{layout.name} runs at {layout.rate:g} Hz, and {limits.MIN_RATE:g} to "
            f"{limits.MAX_SOURCE_RATE:g} Hz can be scored. "
            "Resample it or, if that rate is wrong, give `rate` under [eeg] in a config."
        )


def describe_columns(layout: Layout) -> list[tuple[str, str, str]]:
    """Return each column's label, type and unit, in the words that `make_layout` reads."""
    types = dict.fromkeys(layout.eeg, "EEG") | dict.fromkeys(layout.triggers, "Trigger")
    return [
        (label, types.get(column, "Misc"), UNIT_NAMES.get(scale or 0, ""))
        for column, (label, scale) in enumerate(zip(layout.labels, layout.microvolts, strict=True))
    ]


def microvolts_in(unit: str) -> float | None:
    """Return the microvolts in one `unit`, however it is spelt, or None if it is not a voltage."""
    text = re.sub(r"[\s_()\[\]]", "", unit.casefold())  # Folding turns the micro sign into the Greek letter.
    voltage = re.fullmatch(r"(.*?)-?(v|volts?)", text)
    return _PREFIXES.get(voltage[1]) if voltage else _POWERS.get(text)


def is_trigger_name(text: str) -> bool:
    """Tell whether a channel's name or type is one that programs give to event codes."""
    return matches(_TRIGGER, text)


def distinct(labels: Sequence[str]) -> tuple[str, ...]:
    """Name blank labels by their position, and number the repeats of a label: ``Cz``, ``Cz-2``."""
    names: dict[str, None] = {}
    for position, label in enumerate(labels, 1):
        name = first = label or f"E{position}"
        repeat = 1
        while name in names or (name != label and name in labels):
            repeat += 1
            name = f"{first}-{repeat}"
        names[name] = None
    return tuple(names)


def _padded(texts: Sequence[Any], length: int) -> list[str]:
    printable = ("".join(c if c.isprintable() else " " for c in text or "") for text in texts[:length])
    return [text.strip() for text in printable] + [""] * (length - len(texts))


def _unicorn_labels(name: str) -> list[str]:
    """Label a g.tec Unicorn, which sends no metadata. The cap's names need a stream named like one."""
    sure = re.search(r"unicorn|^un-\d", name, re.IGNORECASE)
    return [*(UNICORN_EEG if sure else [""] * 8), *UNICORN_REST]


def _find(layout: Layout, wanted: Sequence[str]) -> tuple[int, ...]:
    """Return the columns that are wanted by name or, failing that, by position from 1."""
    by_position = {str(position): label for position, label in enumerate(layout.labels, 1)}
    names = [name if name in layout.labels else by_position.get(name, name) for name in wanted]
    return tuple(dict.fromkeys(layout.columns(names)))


def _trigger_columns(
    layout: Layout, types: Sequence[str], wanted: str | None, eeg: Sequence[int], program: Program
) -> tuple[int, ...]:
    """Return the trigger channels, the main one first."""
    if wanted:
        return () if wanted.casefold() == "none" else _find(layout, [wanted])
    found = [
        column
        for column, (label, kind) in enumerate(zip(layout.labels, types, strict=True))
        if column not in eeg and is_trigger_name(label if bare(kind) in ("", "eeg") else kind)
    ]
    # Neuromag has a channel for each bit, and one for their sum.
    best = [column for column in found if matches(f"sti101|sti014|{program.markers}", layout.labels[column])]
    states = [c for c, label in enumerate(layout.labels) if c not in eeg and matches(program.fields, label)]
    return tuple(dict.fromkeys(best + found + states))


def _eeg_columns(
    labels: Sequence[str], types: Sequence[str], trigger: int | None, possible: Sequence[bool]
) -> tuple[int, ...]:
    """Return the columns that are EEG by type and name; failing any, by name; failing any, all."""
    others = [column for column in range(len(labels)) if column != trigger]
    named = [column for column in others if possible[column] and not _is_auxiliary(labels[column])]
    typed = [column for column in named if not types[column] or "eeg" in types[column].casefold()]
    unknown = [column for column in named if not _is_auxiliary(types[column])]
    return tuple(typed or unknown or named or others)


def _is_auxiliary(text: str) -> bool:
    return is_trigger_name(text) or matches(_AUXILIARY, text) or bool(_DERIVED.match(text))


def _check_columns(name: str, n_columns: int, settings: EegSettings) -> None:
    if not 1 <= n_columns <= limits.MAX_STREAM_CHANNELS:
        raise RefusalError(
            f"{name} has {n_columns} channels, and 1 to {limits.MAX_STREAM_CHANNELS} can be read. "
            "Send or export only the channels that you need."
        )
    if len(settings.labels) > n_columns:
        raise RefusalError(
            f"`labels` under [eeg] names {len(settings.labels)} channels, but {name} has {n_columns}. "
            "Give at most one name for each."
        )


def _check_eeg(layout: Layout, eeg: Sequence[int], trigger: int | None) -> None:
    remedy = "Choose the EEG in the dashboard, or with --channels."
    if not eeg:
        raise RefusalError(f"{layout.name} has no EEG channel, only {listed(layout.labels)}. {remedy}")
    if len(eeg) > limits.MAX_CHANNELS:
        raise RefusalError(f"{layout.name} has {len(eeg)} EEG channels, over {limits.MAX_CHANNELS}. {remedy}")
    if trigger is not None and trigger in eeg:
        raise RefusalError(f"{layout.labels[trigger]} cannot be both EEG and the trigger. {remedy}")
