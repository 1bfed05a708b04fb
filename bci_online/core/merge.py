"""The one merge of settings: for presets, configs and flags, for a change to a session, and for a fit."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from bci_online.core.errors import RefusalError
from bci_online.core.settings import Section
from bci_online.core.validation import explain

Values = dict[str, Any]
Settings = TypeVar("Settings", bound=Section)

USER_TABLES = ("map", "params", "groups")  # Their keys are the user's, and are no settings.
_FOR_EACH_ITEM = ("groups", "prior", "keys", "suggestions")


def merge(base: Mapping[str, Any], over: Mapping[str, Any], *, combine: bool = False) -> Values:
    """Return settings, or one section of them, with `over` laid over `base`.

    None resets a key, and a new detector or layout of items drops what described the old one. A request
    states a table or a layout whole. With `combine`, as for presets, configs and flags, the two describe one
    setup together: tables add up, and what was said of as many items still holds.
    """
    merged, over = _named_streams(base), _named_streams(over)
    if over.get("detector", merged.get("detector")) != merged.get("detector", over.get("detector")):
        merged.pop("params", None)
    if any(key in over and over[key] != merged.get(key) for key in ("grid", "items")) or (
        over.get("items") and over.get("groups")
    ):
        merged, over = _with_new_items(merged, over, combine)
    for key, new in over.items():
        old = merged[key] if isinstance(merged.get(key), Mapping) else {}
        if not isinstance(new, Mapping):
            merged[key] = new
        elif key in USER_TABLES:
            merged[key] = {**old, **new} if combine else new
        else:
            merged[key] = merge(old, new, combine=combine)
    return {key: value for key, value in merged.items() if value is not None}


def changed(settings: Settings, change: Mapping[str, Any]) -> Settings:
    """Return `settings` after a request's change, or refuse."""
    return validated(type(settings), merge(settings.model_dump(), change))


def validated(kind: type[Settings], values: Mapping[str, Any], where: str = "") -> Settings:
    """Return `values` as settings, or refuse with a message that starts with `where`."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise RefusalError(where + explain(error.errors())) from None


def _named_streams(values: Mapping[str, Any]) -> Values:
    """Spell out a section that is just a stream's name."""
    return {
        key: {"stream": value} if key in ("eeg", "markers") and isinstance(value, str) else value
        for key, value in values.items()
    }


def _with_new_items(old: Values, new: Values, combine: bool) -> tuple[Values, Values]:
    """Return both sides without what a new grid or number of items outdates."""
    before, after = _n_items(old), _n_items(new)
    restated = all(new.get(key, old.get(key)) == old.get(key) for key in ("grid", "items"))
    outdated = {"grid", "items"}
    if not (restated or (combine and before in (None, after))):
        outdated |= set(_FOR_EACH_ITEM) - (_meant_for(after, old) if combine else set())
    elif new.get("items") and new.get("groups"):
        outdated.add("groups")
    elif new.get("grid") and not new.get("items") and old.get("groups") and before:
        # The groups say how the sender numbers the rows of this very grid.
        return old, {key: value for key, value in new.items() if key != "grid"}
    return {key: value for key, value in old.items() if key not in outdated}, new


def _meant_for(n_items: Any, values: Values) -> set[str]:
    """Return the keys that an earlier config gave for a layout that only comes now."""
    keys, prior, suggestions = values.get("keys"), values.get("prior"), values.get("suggestions", 0)
    typing = isinstance(keys, str) and isinstance(suggestions, int) and len(keys) + suggestions == n_items
    weights = isinstance(prior, list | tuple) and len(prior) == n_items
    return {key for key, fits in (("keys", typing), ("suggestions", typing), ("prior", weights)) if fits}


def _n_items(values: Values) -> Any:
    shape = re.fullmatch(r"([0-9]{1,2})[xX]([0-9]{1,2})", str(values.get("grid")))
    return int(shape[1]) * int(shape[2]) if shape else values.get("items")
