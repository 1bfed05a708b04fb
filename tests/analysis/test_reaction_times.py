import numpy as np
import pytest

from bci_online.analysis.reaction_times import label_by_reaction_time
from bci_online.core.errors import RefusalError
from bci_online.core.layout import Layout
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.sources.files import load_recording

DELAYS = [0.5, 0.3, None, 0.9, 0.6, 0.35, 0.7, 0.8, 0.55]


def recording(delays, offset=0.0):
    markers = [Marker(-1.0, "press"), Marker(-0.5, "target")]
    for trial, delay in enumerate(delays):
        markers.append(Marker(2.0 * trial, f"Go/{trial}"))
        if delay is not None:
            markers += [Marker(2 * trial + delay + again, "Response/press") for again in (0, 0.2)]
    layout = Layout("run", 100, ("Cz",), (1,), (0,))
    return Recording(layout, np.zeros((1, 1), np.float32), np.zeros(1), markers, offset)


def test_the_outer_quarters_are_labelled_and_the_window_ends_at_the_fastest_response():
    labelled, end = label_by_reaction_time(recording(DELAYS), "go", "press")
    assert [m[:2] for m in labelled.markers] == [
        (2, "target"),
        (6, "nontarget"),
        (10, "target"),
        (14, "nontarget"),
    ]
    assert end == pytest.approx(0.3)
    assert label_by_reaction_time(recording(DELAYS, offset=0.05), "go", "press")[1] == pytest.approx(0.25)


def test_an_anticipation_is_left_out_with_a_warning():
    labelled, end = label_by_reaction_time(recording([*DELAYS, 0.02]), "go", "press")
    assert (len(labelled.markers), end) == (4, pytest.approx(0.3))
    assert "Left out 1" in labelled.warnings[0]


@pytest.mark.parametrize(
    ("delays", "response", "cause"),
    [(DELAYS, "button", "no marker 'button'"), (DELAYS[:5], "press", "at least 8"), (DELAYS, "GO", "same")],
)
def test_refusals(delays, response, cause):
    with pytest.raises(RefusalError, match=cause):
        label_by_reaction_time(recording(delays), "go", response)


def test_the_eeglab_recording(data):
    labelled, end = label_by_reaction_time(
        load_recording(data / "formats" / "eeglab_data.set"), "square", "rt"
    )
    assert sorted(marker.text for marker in labelled.markers) == ["nontarget"] * 18 + ["target"] * 18
    assert 0.3 < end < 0.35
