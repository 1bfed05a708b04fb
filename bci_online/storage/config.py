"""Reads and writes config files."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from bci_online.core.errors import RefusalError
from bci_online.core.merge import USER_TABLES, merge, validated
from bci_online.core.settings import Config, SessionSettings
from bci_online.sources.text import read_text

_KEYWORDS = {
    ("eeg", "units"): {"v": "V", "mv": "mV", "uv": "uV", "\u03bcv": "uV", "nv": "nV"},
    ("markers", "dialect"): {},
    ("calibration", "detector"): {},
}


def load_config(files: Sequence[Path], *overrides: Mapping[str, Any]) -> Config:
    """Combine config files and then `overrides`, later ones winning, and check the whole."""
    merged: dict[str, Any] = {}
    for layer in (*map(_read, files), *overrides):
        merged = merge(merged, layer, combine=True)
    return validated(Config, merged, "".join(f"{path}: " for path in files))


def config_text(settings: SessionSettings) -> str:
    """Return TOML that `load_config` reads back to the same settings. It never holds the server's."""
    values = settings.model_dump(
        mode="json", exclude_defaults=True, exclude_none=True, include=set(SessionSettings.model_fields)
    )
    if params := values.get("calibration", {}).get("params"):  # TOML has no null, which asks for the default.
        values["calibration"]["params"] = {key: value for key, value in params.items() if value is not None}
    text = tomli_w.dumps({"version": 1, **values})
    return text.replace("\xa0", "\\u00a0")  # The reader may take a bare one for a pasted space.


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
        key.lower(): _lower(value) if isinstance(value, dict) and key.lower() not in USER_TABLES else value
        for key, value in table.items()
    }
