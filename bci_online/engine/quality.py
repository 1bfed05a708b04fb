"""Judges a stream from its last few seconds: each channel's contact, and the stream's timing."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from bci_online.core.layout import Layout, listed
from bci_online.engine.band import LARGEST_VALUE
from bci_online.engine.behaviour import COUNTER, LEVELS, has_square_pulses, unlike_eeg
from bci_online.engine.cutter import TYPICAL_MICROVOLTS, unit_factor
from bci_online.engine.timebase import RATE_TOLERANCE

QUALITY_SECONDS = 2.0
_NOISY_MICROVOLTS = 100.0
_NOISY_TIMES_OTHERS = 5.0
_MAINS_MICROVOLTS = 15.0
_RAIL_MICROVOLTS = 900.0  # No amplifier's range ends lower.
_LAG_SECONDS = 0.5

Verdict = Literal["ok", "flat", "railed", "noisy", "mains", "invalid", "not_eeg"]
_REMEDIES = {
    "flat": "Flat: {}. Check that the electrode is plugged in.",
    "railed": "Railed: {}. Reseat the electrode, and check the reference.",
    "noisy": "Noisy: {}. Improve the contact, and ask the person to keep still.",
    "mains": "Mains hum: {}. Improve the contact and the ground.",
    "invalid": "NaN or infinite samples: {}. Check the headset's link.",
    "not_eeg": "Not EEG: {}, which steps or counts as a trigger does. Calibration leaves it out; "
    "if the model uses it, calibrate again.",
}


class ChannelQuality(BaseModel):
    """One EEG channel over the last two seconds."""

    name: str
    quality: Verdict
    rms: float = Field(description="From 1 to 40 Hz, in microvolts.")
    mains_rms: float = Field(description="At 50 or 60 Hz, in microvolts.")


def channel_quality(samples: np.ndarray, layout: Layout) -> list[ChannelQuality]:
    """Judge each EEG channel of raw samples, (n_samples, n_columns). Half a second is the least."""
    if len(samples) < layout.rate / 2:
        return []
    values = samples.T[list(layout.eeg)].astype(float)
    invalid = ~(np.abs(values) < LARGEST_VALUE)
    values[invalid] = 0.0
    values *= np.array([layout.microvolts[column] or 1.0 for column in layout.eeg])[:, None]
    rms, mains = _band_levels(values, layout.rate)
    factor = unit_factor(TYPICAL_MICROVOLTS, float(np.median(rms)))
    rms, mains, offsets = rms * factor, mains * factor, np.abs(values[:, -1]) * factor
    typical, low, high = np.median(rms), values.min(axis=1), values.max(axis=1)
    at_edge = np.maximum((values == low[:, None]).mean(axis=1), (values == high[:, None]).mean(axis=1))
    still = (low == high) | (rms < 0.01 * typical)
    odd = np.array(unlike_eeg(values, layout.rate), object)
    square = has_square_pulses(values, layout.rate)
    steps = (odd == LEVELS) | (square & (square.mean() <= 0.5))  # What most channels share is an artefact.
    tests = {
        "invalid": invalid.any(axis=1),
        "not_eeg": (odd == COUNTER) | (steps & ~still & (offsets < _RAIL_MICROVOLTS)),
        "railed": np.where(
            still, offsets > max(_RAIL_MICROVOLTS, 1.5 * _median(offsets[~still])), at_edge > 0.1
        ),
        "flat": still,
        "mains": mains > np.maximum(_MAINS_MICROVOLTS, rms),
        "noisy": (rms > _NOISY_MICROVOLTS) | (rms > _NOISY_TIMES_OTHERS * max(typical, 5.0)),
    }
    verdicts = np.select(list(tests.values()), list(tests), "ok").tolist()
    return [
        ChannelQuality(name=name, quality=verdict, rms=level, mains_rms=hum)
        for name, verdict, level, hum in zip(
            layout.eeg_labels, verdicts, rms.round(1).tolist(), mains.round(1).tolist(), strict=True
        )
    ]


def complaints(
    layout: Layout, channels: list[ChannelQuality], rate: float | None, lag: float | None
) -> list[str]:
    """Say what looks wrong with a stream, and what to do about it."""
    found = []
    if rate and abs(rate / layout.rate - 1) > RATE_TOLERANCE:
        found.append(
            f"{layout.name} declares {layout.rate:g} Hz but sends {rate:.0f} Hz. Check the headset's link, "
            "or give the true `rate` under [eeg] in a config."
        )
    if lag is not None and lag > _LAG_SECONDS:
        found.append(
            f"The EEG arrives {lag:.1f} s after its stamps, and so do scores. Check the sender's buffer."
        )
    for verdict, remedy in _REMEDIES.items():
        if names := [channel.name for channel in channels if channel.quality == verdict]:
            found.append(remedy.format(listed(names)))
    return found


def _band_levels(values: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's RMS in the EEG's band and at the mains frequency, free of offset and drift."""
    ramp, window = np.linspace(-1, 1, values.shape[1]), np.hanning(values.shape[1])
    centred = values - values.mean(axis=1, keepdims=True)
    centred -= np.outer(centred @ ramp / (ramp @ ramp), ramp)
    power = 2 * np.abs(np.fft.rfft(centred * window)) ** 2 / (len(window) * (window @ window))
    hertz = np.fft.rfftfreq(len(window), 1 / rate)
    eeg, fifty, sixty = (
        np.sqrt(power[:, (hertz >= low) & (hertz <= high)].sum(axis=1))
        for low, high in ((1, 40), (48, 52), (58, 62))
    )
    return eeg, np.maximum(fifty, sixty)


def _median(values: np.ndarray) -> float:
    return float(np.median(values)) if len(values) else 0.0
