from dataclasses import replace

import numpy as np
import pytest

import bci_online
from bci_online import BciWarning
from bci_online.core.events.interpreter import interpret
from bci_online.core.events.rules import Rules
from bci_online.core.markers import Marker
from bci_online.pipeline.cautions import stimulus_warnings
from bci_online.sources.files import load_recording
from tests.api.helpers import raw
from tests.helpers import recording


def test_markers_that_were_not_understood_are_counted_and_named():
    given = raw(1)
    texts = given.annotations.description
    texts[::3] = "traget"
    expected = (
        rf"{len(texts[::3])} of {len(texts)} markers were not understood.*'traget' \({len(texts[::3])}\)"
    )
    for use in (bci_online.calibrate, bci_online.calibrate(raw()).score, bci_online.evaluate):
        with pytest.warns(BciWarning, match=expected):
            use(given)


@pytest.mark.parametrize(
    ("text", "dialect", "warned"),
    [
        ("BAD_blink", None, False),
        ("EDGE boundary", None, False),
        ("New Segment/", None, False),
        ("boundary", None, False),
        ("dropped-frames/2", None, False),
        ("Trial Ends", None, False),
        ("32779", "openvibe", False),
        ("32779", None, True),
        ("7", "openvibe", True),
        ("Stimulus/S  3", None, True),
        ("badger", None, True),
    ],
)
def test_markers_that_a_format_or_a_dialect_explains_raise_no_alarm(text, dialect, warned):
    marked = replace(recording(), markers=[*recording().markers, Marker(1.0, text)])
    assert bool(warnings_of(marked, dialect)) == warned


def warnings_of(recorded, dialect):
    rules = Rules(dialect=dialect)
    return stimulus_warnings(recorded, interpret(recorded.markers, rules), rules)


@pytest.mark.parametrize(
    ("name", "dialect"),
    [("openvibe-speller.gdf", "openvibe"), ("unity-p300.xdf", None), ("bci2000-speller.dat", None)],
)
def test_real_senders_raise_no_alarm(data, name, dialect):
    assert not warnings_of(load_recording(data / "formats" / name), dialect)


def test_many_stimuli_without_a_score_give_a_warning():
    broken = raw(1).apply_function(lambda x: np.where(np.arange(len(x)) > 6000, np.nan, x), picks=[0])
    with pytest.warns(BciWarning) as caught:
        results = bci_online.calibrate(raw()).score(broken)
    expected = f"{np.isnan(results.score).sum()} of {len(results)} stimuli have no score"
    assert any(expected in str(warning.message) for warning in caught)


def test_swapped_flags_give_a_warning():
    swapped = {"target": "nontarget", "nontarget": "target"}
    for use in (bci_online.calibrate, bci_online.calibrate(raw()).score, bci_online.evaluate):
        with pytest.warns(BciWarning) as caught:
            use(raw(1), **swapped)
        assert any("are not swapped" in str(warning.message) for warning in caught)
