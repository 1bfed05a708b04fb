"""Writes a session's settings as a config file."""

import tomli_w

from bci_online.core.settings import SessionSettings


def config_text(settings: SessionSettings) -> str:
    """Return TOML that `load_config` reads back to the same settings. It never holds the server's."""
    values = settings.model_dump(
        mode="json", exclude_defaults=True, exclude_none=True, include=set(SessionSettings.model_fields)
    )
    if params := values.get("calibration", {}).get("params"):  # TOML has no null, which asks for the default.
        values["calibration"]["params"] = {key: value for key, value in params.items() if value is not None}
    text = tomli_w.dumps({"version": 1, **values})
    return text.replace("\xa0", "\\u00a0")  # The reader may take a bare one for a pasted space.
