"""The command `presets`."""

from typing import Annotated

import typer


def presets(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this one as a config.")] = None,
) -> None:
    """List the presets that --preset takes, or print one."""
    from bci_online.storage.presets import all_presets, find_preset

    if name is not None:
        print(find_preset(name).text, end="")
        return
    width = max(len(preset.name) for preset in all_presets())
    for preset in all_presets():
        print(f"{preset.name:{width}}  {preset.kind:7}  {preset.summary}")
