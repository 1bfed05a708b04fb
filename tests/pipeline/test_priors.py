from dataclasses import replace

import numpy as np
import pytest

from bci_online.core.errors import RefusalError
from bci_online.core.settings import EpochSettings, SessionSettings
from bci_online.pipeline.electrodes import channel_mixing, positions_for_fit, standard_positions
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.priors import carry_model
from tests.helpers import model, recording

CAP = [row + column for row in ("F", "FC", "C", "CP", "P") for column in "31z24"]


def renamed(recorded, **names):
    labels = tuple(names.get(label, label) for label in recorded.layout.labels)
    return replace(recorded, layout=replace(recorded.layout, labels=labels))


def test_a_smooth_pattern_is_interpolated_and_a_far_channel_is_not():
    def pattern(names):
        return np.exp(
            -np.square((np.array([standard_positions()[n] for n in names]) - [0, 0, 0.1]) / 0.1).sum(1)
        )

    theirs = [name for name in CAP if name != "CPz"]
    mixing = channel_mixing(["EEG CZ", "CPz", "Iz", "aux"], theirs)
    np.testing.assert_allclose(mixing @ pattern(theirs), [*pattern(["Cz", "CPz"]), 0, 0], atol=0.01)


def test_nothing_is_interpolated_from_channels_that_the_fit_has_itself():
    np.testing.assert_array_equal(channel_mixing(["Cz", "CPz", "Pz"], ["Pz", "Cz"]), [[0, 1], [0, 0], [1, 0]])


def test_recorded_positions_go_before_standard_ones_unless_they_are_absurd():
    standard = np.array([standard_positions()[name] for name in CAP])
    for factor, expected in [(0.9, 0.9), (1000, 1)]:
        recorded = dict(zip(CAP, factor * standard, strict=True))
        np.testing.assert_allclose(positions_for_fit(CAP, recorded), expected * standard)
    assert positions_for_fit(CAP[:8], {}) is None


@pytest.mark.parametrize("as_model", [True, False], ids=["model", "recording"])
def test_a_prior_from_another_cap_is_used_with_a_warning(as_model):
    settings, own = SessionSettings(), renamed(recording(1, 12), Cz="CPz", Fz="aux")
    fitted = calibrate(
        cut_recordings([own], settings), settings, [model() if as_model else recording()]
    ).model
    (warning,) = [text for text in fitted.info.warnings if "prior" in text]
    assert "has 6 of this fit's 8 channels. It was interpolated to CPz" in warning
    assert "The weights of aux are learned" in warning
    assert list(fitted.statistics["own"]) == [1, 0]


def test_another_window_or_band_gives_a_warning():
    cut = EpochSettings(window=(-0.2, 0.6), band=(1, 12))
    band, window = carry_model(model(), "robust-lmm", model().info.channels, cut).warnings
    assert "has the band [0.5, 16.0]" in band
    assert "used from 0.00 to 0.60 s" in window


@pytest.mark.parametrize(
    ("channels", "cut", "cause"),
    [
        (["E1", "E2"], {}, "no channel at or near"),
        (["Cz"], {"window": (1, 2)}, "Calibrate with its window"),
        (["Cz"], {"band": (20, 40)}, "Calibrate with its band"),
    ],
)
def test_a_prior_with_nothing_usable_is_refused(channels, cut, cause):
    with pytest.raises(RefusalError, match=cause):
        carry_model(model(), "robust-lmm", channels, EpochSettings(**cut))
