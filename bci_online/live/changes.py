"""Works out a session's settings from a change that was asked for, or from a restart."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from bci_online.core.errors import RefusalError
from bci_online.core.merge import merge, validated
from bci_online.core.settings import SessionSettings
from bci_online.storage.config import load_config
from bci_online.storage.presets import Preset, find_preset

Values = dict[str, Any]

_OF_THE_HEADSET = ("labels", "channels", "units", "rate", "trigger")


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
            values = merge(values, {"eeg": dict.fromkeys(_OF_THE_HEADSET)})
        values = merge(values, preset_values(preset), combine=True)
    return validated(SessionSettings, merge(values, change))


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
        return stored if edits else flags
    if flags.eeg.stream and stored.eeg.stream not in (None, flags.eeg.stream):
        edits.pop("eeg", None)  # They describe another headset.
    settings = flags
    for key, edit in edits.items():
        with suppress(RefusalError):  # Edits that the flags contradict are dropped.
            settings = changed(changed(settings, {key: edit}), named)
    return settings
