import pytest

from bci_online.api.settings import configure
from bci_online.core.merge import changed
from bci_online.core.settings import SessionSettings
from bci_online.live import changes

KEYS = {"grid": "2x2", "keys": "abcd"}
GROUPS = {"items": 4, "groups": {1: [1, 2], 2: [3, 4]}}
TUNED = {"detector": "robust-lmm", "params": {"jitter": 0.01}}


@pytest.mark.parametrize(
    ("section", "first", "second", "expected"),
    [
        ("calibration", TUNED, {"detector": "lda"}, {"detector": "lda"}),
        ("calibration", TUNED, {"detector": "robust-lmm", "early": True}, TUNED | {"early": True}),
        ("calibration", TUNED, {"params": None}, {}),
        ("selection", GROUPS, {"items": 6}, {"items": 6}),
        ("selection", GROUPS, {"items": 4, "groups": {3: [1]}}, {"items": 4, "groups": {3: [1]}}),
        ("selection", GROUPS, {"grid": "3x3"}, {"grid": "3x3"}),
        ("selection", KEYS, {"grid": "3x3"}, {"grid": "3x3"}),
        ("selection", KEYS, {"grid": "2x2", "confidence": 0.9}, KEYS | {"confidence": 0.9}),
        ("eeg", {"units": "uV"}, "amp", {"units": "uV", "stream": "amp"}),
        ("eeg", "amp", {"units": "uV"}, {"units": "uV", "stream": "amp"}),
    ],
)
def test_configs_changes_and_fits_agree(section, first, second, expected):
    before, after = (SessionSettings(**{section: each}) for each in (first, expected))
    assert getattr(configure([{section: first}, {section: second}], None), section) == getattr(after, section)
    assert changes.changed(before, {section: second}) == after
    if section == "calibration":
        assert changed(before.calibration, second) == after.calibration


def test_configs_add_to_a_table_and_a_request_replaces_it():
    first, second = ({"markers": {"map": {sent: "target"}}} for sent in "ab")
    assert list(configure([first, second], None).markers.map) == ["a", "b"]
    assert list(changes.changed(SessionSettings(**first), second).markers.map) == ["b"]


def test_a_flag_completes_a_config_that_names_no_detector_and_no_grid():
    config = {"calibration": {"params": {"robust": True}}, "selection": {"keys": "abcd"}}
    settings = configure(config, None, calibration={"detector": "mixed-effects"}, selection={"grid": "2x2"})
    assert (settings.calibration.params, settings.selection.keys) == ({"robust": True}, "abcd")


def test_keys_for_the_flags_grid_outlast_a_presets_grid():
    settings = configure({"selection": {"keys": "abcd"}}, "speller", selection={"grid": "2x2"})
    assert settings.selection.keys == "abcd"


def test_presets_combine_in_a_session_as_on_the_command_line():
    presets = ["openvibe-speller", "speller"]
    selection = changes.changed(SessionSettings(), {}, presets).selection
    assert selection == configure(None, presets).selection
    assert selection.groups[1] == (1, 2, 3, 4, 5, 6)
