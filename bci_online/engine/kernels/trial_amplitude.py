"""Kernels of the trial-amplitude form. Its score is that of the clipped form."""

from bci_online.engine.kernels import AmplitudeReader, linear
from bci_online.engine.kernels.clipped import after_clipping, bind
from calibration.forms.linear import Linear
from calibration.forms.trial_amplitude import TrialAmplitude

__all__ = ["bind", "bind_amplitude"]


def bind_amplitude(form: TrialAmplitude) -> AmplitudeReader:
    """Return the function from an epoch and its score to its amplitude."""
    lines = [
        Linear(n_times=form.n_times, n_channels=form.n_channels, weights=slope * projection, bias=offset)
        for projection, slope, offset in zip(
            form.projections, form.amplitude_slopes, form.amplitude_offsets, strict=True
        )
    ]
    nontarget, target = (after_clipping(form, linear.bind(line)) for line in lines)
    return lambda epoch, score: float(target(epoch) if score > 0 else nontarget(epoch))
