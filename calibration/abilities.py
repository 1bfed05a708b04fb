"""What a detector declares that it can do, so that no other code needs to know it by name."""

from dataclasses import dataclass
from types import ModuleType


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """What a detector can do besides fitting and scoring. It is the class attribute ``abilities``.

    Parameters
    ----------
    groups
        Whether ``fit`` takes ``groups``, which gives each epoch's recording.
    positions
        Whether ``fit`` takes ``positions``, which gives the electrodes' places on the head.
    statistics
        If ``fit`` takes a ``prior`` and the detector has ``statistics()``, the module that knows those
        arrays. It has ``check_statistics`` and ``pick_channels``, and needs no more than NumPy. If it
        also has ``mix_channels`` and ``covered_window``, a prior may be from another cap or window. With
        ``mean_responses``, a prior that holds a fit's own trials is known even without fingerprints.
    adapts
        Whether a stored model can go on learning, through ``from_statistics`` and ``partial_fit``.
    shortens
        Whether the detector has ``shorten(n_times)``, after which it scores only the first samples of the
        window but keeps its whole statistics.
    amplitudes
        Whether the detector has ``amplitudes``, and its served model reports one for each trial.
    views
        The figures that the detector adds to a report, by their names there.
    sources
        If the statistics keep each prior apart, the module that tells them apart: ``source_keys``,
        ``keep_priors`` and ``own_source``. The detector then has ``from_statistics``.
    """

    groups: bool = False
    positions: bool = False
    statistics: ModuleType | None = None
    adapts: bool = False
    shortens: bool = False
    amplitudes: bool = False
    views: tuple[str, ...] = ()
    sources: ModuleType | None = None

    @property
    def priors(self) -> bool:
        """Whether a fit can use the statistics of earlier models."""
        return self.statistics is not None
