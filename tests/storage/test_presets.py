from itertools import product
from pathlib import Path

import pytest

from bci_online.cli.options import configure
from bci_online.cli.presets import presets
from bci_online.core.errors import NotFoundError
from bci_online.storage.presets import all_presets, find_preset

CONFIGS = Path(__file__).parents[2] / "configs"


def test_the_list_has_every_config_with_a_short_summary(capsys):
    presets()
    lines = capsys.readouterr().out.splitlines()
    assert sorted(line.split()[0] for line in lines) == sorted(path.stem for path in CONFIGS.rglob("*.toml"))
    assert all(50 < len(line) < 125 and line.endswith(".") for line in lines)


@pytest.mark.parametrize("preset", all_presets(), ids=lambda preset: preset.name)
def test_a_printed_preset_is_a_config_with_the_same_meaning(tmp_path, capsys, preset):
    presets(preset.name)
    (tmp_path / "a.toml").write_text(printed := capsys.readouterr().out)
    assert configure([tmp_path / "a.toml"], None) == configure(None, [preset.name])
    assert f"--preset {preset.name}" in printed


def test_any_task_headset_and_sender_combine_in_any_order():
    kinds = [[p.name for p in all_presets() if p.kind == kind] for kind in ("task", "headset", "sender")]
    for names in product(*kinds):
        config = configure(None, list(names))
        assert config == configure(None, list(reversed(names)))
        assert config.eeg == configure(None, [names[1]]).eeg


def test_a_config_wins_over_presets_and_a_flag_over_both(tmp_path):
    (tmp_path / "a.toml").write_text("[selection]\nconfidence = 0.8\nmin_flashes = 3\n")
    selection = configure([tmp_path / "a.toml"], ["speller"], selection={"min_flashes": 5}).selection
    assert (selection.grid, selection.confidence, selection.min_flashes) == ("6x6", 0.8, 5)


def test_a_later_grid_or_count_replaces_the_earlier_but_keeps_a_senders_numbering():
    assert configure(None, ["speller"], selection={"items": 9}).selection.n_items == 9
    assert configure(None, ["openvibe-speller"], selection={"grid": "4x5"}).selection.groups == {}
    assert configure(None, ["openvibe-speller"], selection={"grid": "6x6"}).selection.groups[1][-1] == 6


def test_error_potentials_answer_early():
    assert configure(None, ["errp"]).calibration.early


def test_names():
    assert find_preset("Muse.toml").name == "muse"
    with pytest.raises(NotFoundError, match="Did you mean speller"):
        find_preset("speler")
    with pytest.raises(NotFoundError, match="Choose from"):
        find_preset("../../pyproject")
