"""The manual's commands can be pasted into bash, zsh and PowerShell.

A block labelled `sh` is for all three. Where they must differ, a `bash` block, which is also for zsh, is
followed by a `powershell` block.
"""

import re
import shlex

import pytest
import typer

from bci_online.cli import _make_app
from tests.docs.pages import PAGES, blocks, inline

COMMANDS = typer.main.get_command(_make_app()).commands
LANGUAGES = {"sh", "bash", "powershell", "python", "toml", "json", "ini", "text"}
# Not curl, which is another program in Windows PowerShell, nor a shell's own words or a script's path.
PROGRAMS = "bci-online|python|pip|bash|docker|dask|muselsl|dsi2lsl"
BARE = r"(?!=|-\w\.)[\w./:=+-]+"  # zsh expands a leading =, and PowerShell splits -a.b in two.
QUOTED = r"""(?:"[^"$`!\\]+"|'[^'"]+')"""
PORTABLE = re.compile(f"(?:{PROGRAMS})(?: +(?:{BARE}|{QUOTED}))*", re.ASCII)


def commands(page):
    lines = [line for language, text in blocks(page) if language == "sh" for line in text.splitlines()]
    spans = [span.content for span in inline(page, "code_inline")]
    return lines + [span for span in spans if re.match(f"({PROGRAMS}|curl|export) ", span)]


@pytest.mark.parametrize(
    "line",
    [
        "bci-online serve  # A comment",
        "pip install . && bci-online demo",
        "bci-online serve \\",
        'docker run --volume "$PWD:/data" image',
        "export TOKEN=1",
        "TOKEN=1 bci-online serve",
        "curl -X POST http://127.0.0.1:8000",
        """python send.py '{"marker": "flash"}'""",
        "pip install .[test]",
        "bci-online evaluate study/*.xdf",
        "bci-online evaluate a.xdf --sizes 60,120",
        "bci-online presets muse > muse.toml",
        ".ci/run",
    ],
)
def test_what_one_of_the_shells_would_misread_is_caught(line):
    assert not PORTABLE.fullmatch(line)


@pytest.mark.parametrize("page", PAGES)
def test_commands_can_be_pasted_into_every_shell(page):
    assert [line for line in commands(page) if not PORTABLE.fullmatch(line)] == []


@pytest.mark.parametrize("page", PAGES)
def test_blocks_are_labelled_and_each_shell_gets_its_own(page):
    assert [text for language, text in blocks(page) if language not in LANGUAGES] == []
    own = [(language, text) for language, text in blocks(page) if language in ("bash", "powershell")]
    assert [language for language, _ in own] == ["bash", "powershell"] * (len(own) // 2)
    for language, text in own:
        refused = r"#|\[|\*|\?" if language == "bash" else r"&&|\\$|\bexport\b|\bcurl "
        assert not re.search(refused, re.sub("'.*?'", "", text), re.M), text


@pytest.mark.parametrize("page", PAGES)
def test_our_commands_have_the_flags_that_are_shown(page):
    for line in commands(page):
        program, *words = shlex.split(line.replace("python -m bci_online", "bci-online"))
        if program == "bci-online" and words and not words[0].startswith("-"):
            options = COMMANDS[words[0]].params
            known = {"--help", *(flag for option in options for flag in option.opts + option.secondary_opts)}
            assert {word for word in words if re.match("--?[a-z]", word)} <= known, line
