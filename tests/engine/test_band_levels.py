import numpy as np
from scipy.signal import butter, sosfilt

from bci_online.engine.band import LEVEL_SECONDS, BandPass


def test_the_filter_is_scipys_and_each_level_is_the_lower_quartile_of_the_last_two_minutes():
    rng = np.random.default_rng(0)
    sizes = np.repeat(rng.lognormal(0, 1, (200, 9)) * (rng.random((200, 9)) > 0.1), 100, axis=0)
    raw = (rng.normal(size=sizes.shape) * sizes).astype(np.float32)
    band = BandPass((0.5, 16), 100, raw, 0)
    band.advance(len(raw), np.zeros(len(raw), np.uint8))
    expected = sosfilt(
        butter(2, (0.5, 16), "bandpass", fs=100, output="sos"), raw.astype(float) - raw[0], axis=0
    )
    np.testing.assert_allclose(band.ring, expected, atol=1e-4)
    seconds = np.sqrt(np.mean(expected.reshape(200, 100, 9) ** 2, axis=1)) * (sizes[::100] > 0)
    for end in [*range(5, 200), 50, 170]:
        kept = [np.sort(column[column > 0]) for column in seconds[max(0, end - LEVEL_SECONDS) : end].T]
        np.testing.assert_allclose(band.levels(100 * end), [each[len(each) // 4] for each in kept], rtol=1e-4)
