"""Works out a session's settings from a change that was asked for, or from a restart."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, ValidationError

from bci_online.core.errors import RefusalError
from bci_online.core.settings import SessionSettings
from bci_online.core.validation import explain
from bci_online.storage.config import load_config
from bci_online.storage.presets import Preset, find_preset

Values = dict[str, Any]

_SECTIONS = ("eeg", "markers", "calibration", "selection", "adaptation")
_OF_THE_HEADSET = ("labels", "channels", "units", "rate", "trigger")
_OF_THE_ITEMS = ("grid", "items", "groups", "prior", "keys", "suggestions")
# A new value for one of these keys makes the old values of some others meaningless.
_OUTDATES = {
    ("calibration", "detector"): ("params",),
    ("selection", "grid"): _OF_THE_ITEMS,
    ("selection", "items"): _OF_THE_ITEMS,
}


def given(settings: SessionSettings) -> Values:
    """Return those of a session's settings that were named, as a change."""
    return settings.model_dump(exclude_unset=True, include=set(SessionSettings.model_fields))


def preset_values(preset: Preset) -> Values:
    """Return what a preset sets."""
    return given(load_config([preset.path], {}))


def changed(settings: SessionSettings, change: Values, presets: Sequence[str] = ()) -> SessionSettings:
    """Return `settings` with the presets and then `change` laid over them. None resets a key."""
    values = settings.model_dump()
    for preset in map(find_preset, presets):
        if preset.kind == "headset":  # Nothing of the headset before may stay.
            values = _laid_over(values, {"eeg": dict.fromkeys(_OF_THE_HEADSET)})
        values = _laid_over(values, preset_values(preset))
    try:
        return SessionSettings.model_validate(_laid_over(values, change))
    except ValidationError as error:
        raise RefusalError(explain(error.errors())) from None


def difference(settings: BaseModel, base: BaseModel) -> Values:
    """Return the change that leads from `base` to `settings`."""
    change: Values = {}
    for key, value in settings:
        if value != (old := getattr(base, key)):
            both = isinstance(value, BaseModel) and isinstance(old, BaseModel)
            change[key] = difference(value, old) if both else settings.model_dump()[key]
    return change


def restarted(
    stored: SessionSettings, last_flags: SessionSettings, flags: SessionSettings
) -> SessionSettings:
    """Return the settings for a start with `flags`, keeping what was changed during the last run."""
    edits, named = difference(stored, last_flags), given(flags)
    if not named:
        return stored if set(edits) - {"selection"} else flags
    if flags.eeg.stream and stored.eeg.stream not in (None, flags.eeg.stream):
        edits.pop("eeg", None)  # They describe another headset.
    settings = flags
    for key, edit in edits.items():
        with suppress(RefusalError):  # Edits that the flags contradict are dropped.
            settings = changed(changed(settings, {key: edit}), named)
    return settings


def _laid_over(values: Values, change: Values) -> Values:
    merged = dict(values)
    for name, new in change.items():
        new = {"stream": new} if name in ("eeg", "markers") and isinstance(new, str) else new
        if name in _SECTIONS and isinstance(new, Mapping):
            new = _section(name, values.get(name) or {}, new)
        merged[name] = new
    return _without_none(merged)


def _section(name: str, old: Values, new: Mapping[str, Any]) -> Values:
    renewed = [key for key, value in new.items() if value != old.get(key)]
    outdated = {other for key in renewed for other in _OUTDATES.get((name, key), ())}
    return _without_none({key: value for key, value in old.items() if key not in outdated} | dict(new))


def _without_none(values: Values) -> Values:
    return {key: value for key, value in values.items() if value is not None}
