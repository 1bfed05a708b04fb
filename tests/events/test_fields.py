import numpy as np

from bci_online.core.fields import all_fields, fields_of
from bci_online.core.markers import Marker


def test_a_row_becomes_fields_as_rules_spell_them():
    row = [np.float32(2), True, [1, 2], "n/a", " tone ", 0.5, None]
    assert fields_of(["code", "hit", "code", "note", ""], row) == {
        "code": "2",
        "hit": "true",
        "column3": "[1, 2]",
        "column5": "tone",
        "column6": "0.5",
    }


def test_a_plain_marker_has_one_field():
    assert all_fields(Marker(0, "S  1")) == {"marker": "S  1"}
    assert all_fields(Marker(0, "{not json")) == {"marker": "{not json"}


def test_the_keys_of_json_are_fields_in_the_text_and_in_any_column():
    assert all_fields(Marker(0, '{"a": {"b": false}, "c": null}')) == {"a.b": "false"}
    columns = {"label": "flash", "data": '{"group": [0, 7], "label": "x"}'}
    assert all_fields(Marker(0, "flash", fields=columns)) == {
        "label": "flash",
        "group": "[0, 7]",
        "data.label": "x",
    }
