"""docs/config.md lists every command, flag, preset and key, and nothing that does not exist."""

import re
import tomllib

import pytest
import typer
from pydantic import TypeAdapter

from bci_online.cli import _make_app
from bci_online.core.settings import Config, Section, SelectionSettings
from bci_online.storage.presets import all_presets
from tests.docs.pages import PAGES, ROOT, blocks, tables

PAGE = "docs/config.md"
COMMANDS = typer.main.get_command(_make_app()).commands
SECTIONS = {name: type(value) for name, value in Config() if isinstance(value, Section)}
SECTIONS["selection"] = SelectionSettings


def quoted(text):
    return re.findall("`(.*?)`", text)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_is_listed_with_its_flags(name):
    section = re.search(f"^### {name}\n(.*?)^#", (ROOT / PAGE).read_text(encoding="utf-8"), re.M | re.S)[1]
    listed = {word for span in quoted(section) for word in span.split() if word.startswith("-")}
    flags = {flag for option in COMMANDS[name].params for flag in option.opts + option.secondary_opts}
    assert listed == {flag for flag in flags if flag.startswith("-")}


@pytest.mark.parametrize(
    ("heading", "settings"), [("Config files", Config), *((f"[{n}]", s) for n, s in SECTIONS.items())]
)
def test_a_section_is_listed_with_its_keys_and_their_defaults(heading, settings):
    defaults = {key: default for keys, default, _ in tables(PAGE)[heading] for key in quoted(keys)}
    assert set(defaults) == set(settings.model_fields) - set(SECTIONS)
    for key, default in defaults.items():
        field = settings.model_fields[key]
        if default.startswith("`"):
            value = tomllib.loads(f"value = {default.strip('`')}")["value"]
            assert TypeAdapter(field.annotation).validate_python(value) == field.default, key
        else:
            assert field.default in (None, ()), key


def test_the_presets_are_listed():
    listed = [name for _, names in tables(PAGE)["presets"] for name in quoted(names)]
    assert sorted(listed) == sorted(preset.name for preset in all_presets())


def test_every_config_in_the_manual_is_valid():
    configs = [text for page in PAGES for language, text in blocks(page) if language == "toml"]
    assert configs
    for text in configs:
        Config.model_validate(tomllib.loads(text))
