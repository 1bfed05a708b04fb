"""The configs that ship with the package, by name."""

from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import NamedTuple

from bci_online.core.errors import NotFoundError

# A wheel holds a copy of configs/ inside the package. A checkout has only configs/ itself.
_PACKAGED, _CHECKOUT = Path(__file__).parents[1] / "configs", Path(__file__).parents[2] / "configs"


class Preset(NamedTuple):
    """A config file. `kind` is ``headset``, ``sender`` or ``task``."""

    name: str
    kind: str
    path: Path

    @property
    def text(self) -> str:
        """The file's content."""
        return self.path.read_text(encoding="utf-8")

    @property
    def summary(self) -> str:
        """The first sentence of the file's comments."""
        comment = (line for line in self.text.splitlines() if line.startswith("#"))
        return " ".join(line.lstrip("# ") for line in comment).partition(". ")[0].rstrip(".") + "."


@cache
def all_presets() -> tuple[Preset, ...]:
    """Return every preset, ordered by kind and name."""
    folder = _PACKAGED if _PACKAGED.is_dir() else _CHECKOUT
    found = (
        Preset(path.stem, "task" if path.parent == folder else path.parent.name.removesuffix("s"), path)
        for path in folder.rglob("*.toml")
    )
    return tuple(sorted(found, key=lambda preset: (preset.kind, preset.name)))


def find_preset(name: str) -> Preset:
    """Return the preset with this name, or refuse."""
    known = {preset.name: preset for preset in all_presets()}
    if preset := known.get(name.strip().casefold().removesuffix(".toml")):
        return preset
    close = get_close_matches(name.casefold(), known, n=1)
    remedy = f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(known)}."
    raise NotFoundError(f"There is no preset {name[:64]!r}. {remedy}")
