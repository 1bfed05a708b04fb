"""Reads config files."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bci_online.core import settings
from bci_online.core.errors import RefusalError
from bci_online.core.validation import explain
from bci_online.sources.text import read_text

_USER_TABLES = ("map", "params", "groups")  # Their keys are the user's, so they keep their case.
_KEYWORDS = {
    ("eeg", "units"): {"v": "V", "mv": "mV", "uv": "uV", "\u03bcv": "uV", "nv": "nV"},
    ("markers", "dialect"): {},
    ("calibration", "detector"): {},
}


def load_config(files: Sequence[Path], overrides: Mapping[str, Any]) -> settings.Config:
    """Merge config files and then `overrides`, later ones winning, and check the whole."""
    merged: dict[str, Any] = {}
    for path in files:
        merged = merge(merged, _read(path))
    try:
        return settings.Config.model_validate(merge(merged, overrides))
    except ValidationError as error:
        where = "".join(f"{path}: " for path in files)
        raise RefusalError(where + explain(error.errors())) from None


def merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Return nested settings with `over` laid over `base`."""
    merged = dict(base)
    for key, value in over.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = merge(base[key], value) if both else value
        if both and key == "selection":
            merged[key] = _one_kind_of_selection(merged[key], value)
    return merged


def _one_kind_of_selection(merged: dict[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Let a later grid replace earlier items, or the reverse.

    Earlier groups stay under a grid of their own size, since they say how the sender numbers its rows.
    """
    if not (merged.get("grid") and merged.get("items")) or (later.get("grid") and later.get("items")):
        return merged
    shape = re.fullmatch(r"([0-9]{1,2})[xX]([0-9]{1,2})", str(merged["grid"]))
    described = merged.get("groups") and shape and int(shape[1]) * int(shape[2]) == merged["items"]
    dropped = ("grid",) if later.get("items") or described else ("items", "groups")
    return {key: value for key, value in merged.items() if key not in dropped}


def _read(path: Path) -> dict[str, Any]:
    try:
        table = _lower(tomllib.loads(_plain_spaces(read_text(path))))
    except tomllib.TOMLDecodeError as error:
        raise RefusalError(
            f"{path} is not valid TOML: {error}. Write decimals with a point, and quote text and paths "
            "with straight quotes: 'C:\\data'."
        ) from None
    if isinstance(version := table.get("version"), int) and version > 1:
        raise RefusalError(f"{path} is a version {version} config, from a newer release. Upgrade bci-online.")
    return _with_plain_keywords(table)


def _plain_spaces(text: str) -> str:
    """Replace the no-break spaces that pasting from a page leaves, but not within quotes."""
    return re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda found: found[1] or " ", text)


def _with_plain_keywords(table: dict[str, Any]) -> dict[str, Any]:
    """Let the values that are our own words be written in any letter case."""
    for (name, key), spellings in _KEYWORDS.items():
        if isinstance(section := table.get(name), dict) and isinstance(section.get(key), str):
            word = section[key].strip().casefold()
            section[key] = spellings.get(word, word)
    return table


def _lower(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key.lower(): _lower(value) if isinstance(value, dict) and key.lower() not in _USER_TABLES else value
        for key, value in table.items()
    }
