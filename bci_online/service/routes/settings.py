"""Routes that set a session up while it runs: its settings, and the presets."""

from fastapi import APIRouter, Response

from bci_online.core.settings import SessionSettings
from bci_online.live.changes import preset_values
from bci_online.service import schemas
from bci_online.service.routes import TheSession
from bci_online.storage.config import config_text
from bci_online.storage.presets import Preset, all_presets, find_preset

router = APIRouter(prefix="/v1", tags=["settings"])

_TOML = "application/toml"


@router.get("/sessions/{name}/settings")
def get_settings(session: TheSession) -> SessionSettings:
    """Give a session's settings."""
    return session.settings


@router.patch("/sessions/{name}/settings")
def change_settings(change: schemas.SettingsChange, session: TheSession) -> SessionSettings:
    """Change some settings. They take effect at once, and a restart keeps them."""
    return session.change(change.model_dump(exclude_unset=True, exclude={"presets"}), change.presets)


@router.get("/sessions/{name}/config", response_class=Response, responses={200: {"content": {_TOML: {}}}})
def download_config(session: TheSession) -> Response:
    """Give a session's settings as a file for `--config`."""
    headers = {"Content-Disposition": f'attachment; filename="{session.name}.toml"'}
    return Response(config_text(session.settings), media_type=f"{_TOML}; charset=utf-8", headers=headers)


@router.get("/presets")
def list_presets() -> schemas.Presets:
    """List the presets for headsets, stimulus programs and tasks."""
    return schemas.Presets(presets=[_brief(preset) for preset in all_presets()])


@router.get("/presets/{name}")
def get_preset(name: str) -> schemas.PresetInFull:
    """Give a preset's text, and what it sets."""
    preset = find_preset(name)
    return schemas.PresetInFull(**dict(_brief(preset)), text=preset.text, settings=preset_values(preset))


def _brief(preset: Preset) -> schemas.PresetBrief:
    return schemas.PresetBrief(name=preset.name, kind=preset.kind, summary=preset.summary)
