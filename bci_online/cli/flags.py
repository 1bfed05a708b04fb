"""Keeps a message from advising a flag that the running command lacks."""

import re
from collections.abc import Collection

# The flags that messages of the lower layers name, with the section and key of a config that do the same.
_SETTINGS = {
    "--target": ("markers", "target"),
    "--nontarget": ("markers", "nontarget"),
    "--code": ("markers", "code"),
    "--markers": ("markers", "stream"),
    "--eeg": ("eeg", "stream"),
    "--channels": ("eeg", "channels"),
    "--grid": ("selection", "grid"),
    "--items": ("selection", "items"),
    "--host": ("server", "host"),
    "--port": ("server", "port"),
    "--data-dir": ("server", "data_dir"),
}
_FLAG = re.compile(r"`[^`]*`|(?<![\w'\"-])--[a-z][a-z-]*")  # What is in backticks is another command's.


def with_own_flags(message: str, flags: Collection[str]) -> str:
    """Name the setting in place of each flag that is not among `flags`."""

    def spelt(found: re.Match[str]) -> str:
        if found[0] in flags or found[0] not in _SETTINGS:
            return found[0]
        section, key = _SETTINGS[found[0]]
        return f"`{key}` under [{section}] in a config" if "--config" in flags else f"`{key}`"

    return _FLAG.sub(spelt, message)
