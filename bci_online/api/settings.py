"""Turns presets, configs and keywords into settings."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bci_online.core.errors import RefusalError
from bci_online.core.settings import Config
from bci_online.storage.config import load_config
from bci_online.storage.presets import find_preset

FileName = str | PathLike[str]
Configs = FileName | Mapping[str, Any] | Iterable[FileName | Mapping[str, Any]] | None
Tables = FileName | Iterable[FileName] | None
Names = str | int | Iterable[str | int] | None


def configure(config: Configs, preset: Names, **sections: Any) -> Config:
    """Lay keywords over configs, and configs over presets. A keyword that is None or empty was not given."""
    tables = [each for each in as_list(config) if isinstance(each, Mapping)]
    files = [*(find_preset(str(name)).path for name in as_list(preset)), *config_files(config)]
    return load_config(files, *tables, _given(sections))


def config_files(config: Configs) -> list[Path]:
    """Return the configs that are files."""
    return [as_path(each, "config") for each in as_list(config) if not isinstance(each, Mapping)]


def marker_names(target: Names, nontarget: Names, code: str | None) -> dict[str, Any]:
    """Return the section ``markers`` for these keywords."""
    return {"target": as_list(target), "nontarget": as_list(nontarget), "code": code}


def split_names(names: Any) -> list[Any]:
    """Return a list as it is, or split text at its commas."""
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",") if name.strip()]
    return as_list(names)


def as_list(given: Any) -> list[Any]:
    """Return one thing, several or None as a list, with NumPy's numbers as Python's own."""
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    several = several and not hasattr(given, "info") and not hasattr(given, "fit")  # MNE's, scikit-learn's.
    return [_plain(each) for each in (given if several else [given])]


def as_path(name: Any, keyword: str) -> Path:
    """Return a file's name as a path, or refuse."""
    if not isinstance(name, str | PathLike):
        raise RefusalError(f"`{keyword}` is a {type(name).__name__}. Give the path of a file.")
    return Path(name).expanduser()


def _plain(value: Any) -> Any:
    return value.item() if getattr(value, "shape", None) == () else value


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    nested = {key: _given(each) if isinstance(each, dict) else _plain(each) for key, each in values.items()}
    return {key: value for key, value in nested.items() if value not in (None, [], {})}
