"""What `mixed-effects` keeps of its sessions: class means and covariances, and no trial. NumPy only.

The covariance of all bins and channels would take 44 MB at 64 channels, so it is kept for the 16 most
discriminant combinations of channels. The rest keep their covariance in space, and are taken as white
in time. Pooling is therefore exact up to 16 channels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from calibration.errors import CalibrationError
from calibration.features.spatial import channel_scatter, contrast_filters

MAX_FILTERS = 16
MAX_BINS = 256  # The statistics grow with the square of this.
SENSOR_NOISE = 0.05  # Of each channel's variance: what the robust option takes for that channel's own noise.


@dataclass(frozen=True, eq=False)
class Statistics:
    """Moments of binned epochs. Where there is a first axis of 2, it is the class."""

    counts: np.ndarray  # (2,)
    means: np.ndarray  # (2, n_bins, n_channels)
    spatial: np.ndarray  # (2, n_channels, n_channels): covariance, averaged over the bins
    filters: np.ndarray  # (n_filters, n_channels): the channel LDA, best first
    covariances: np.ndarray  # (2, n_bins * n_filters, n_bins * n_filters): of the filtered epochs

    def leading(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the class means and covariances of the flattened features of the first `count` filters."""
        n_bins = self.means.shape[1]
        means = (self.means @ self.filters[:count].T).reshape(2, -1)
        return means, self._blocks()[:, :, :count, :, :count].reshape(2, n_bins * count, -1)

    def first_bins(self, count: int) -> "Statistics":
        """Return the statistics of a window that ends after `count` bins."""
        size = count * len(self.filters)
        return replace(self, means=self.means[:, :count], covariances=self.covariances[:, :size, :size])

    def through(self, filters: np.ndarray) -> np.ndarray:
        """Return the class covariances as other `filters` see them."""
        shared = self.spatial.sum(axis=0) @ self.filters.T
        mixing = filters @ shared @ np.linalg.pinv(self.filters @ shared, 1e-10, hermitian=True)
        rest = filters - mixing @ self.filters
        kept = np.einsum("ia,csatb,jb->csitj", mixing, self._blocks(), mixing, optimize=True)
        white = np.einsum("st,cij->csitj", np.eye(self.means.shape[1]), rest @ self.spatial @ rest.T)
        return (kept + white).reshape(2, self.means.shape[1] * len(filters), -1)

    def _blocks(self) -> np.ndarray:
        return self.covariances.reshape(2, *(self.means.shape[1], len(self.filters)) * 2)


def summarise(binned: np.ndarray, y: np.ndarray, robust: bool = False) -> Statistics:
    """Return the statistics of one session's binned epochs, (n_epochs, n_bins, n_channels)."""
    means = np.stack([binned[y == label].mean(axis=0) for label in (0, 1)])
    residuals = [binned[y == label] - means[label] for label in (0, 1)]
    spatial = np.stack([channel_scatter(part.swapaxes(1, 2)) for part in residuals])
    filters = _channel_lda(means, spatial, robust)
    filtered = [(part @ filters.T).reshape(len(part), -1) for part in residuals]
    covariances = np.stack([part.T @ part / len(part) for part in filtered])
    return Statistics(np.bincount(y).astype(float), means, spatial, filters, covariances)


def pool(sessions: Sequence[Statistics], robust: bool = False) -> Statistics:
    """Return the statistics of all the sessions' trials together."""
    if len(sessions) == 1:
        return sessions[0]
    counts = np.stack([session.counts for session in sessions])
    shares = counts / counts.sum(axis=0)

    def average(values: list[np.ndarray]) -> np.ndarray:
        return np.einsum("sc,scij->cij", shares, values)

    means = average([session.means for session in sessions])
    shifts = np.stack([session.means - means for session in sessions])
    between = shifts.swapaxes(2, 3) @ shifts / means.shape[1]
    spatial = average([session.spatial + extra for session, extra in zip(sessions, between, strict=True)])
    filters = _channel_lda(means, spatial, robust)
    flat = (shifts @ filters.T).reshape(len(sessions), 2, -1, 1)
    covariances = [
        session.through(filters) + shift * shift.swapaxes(1, 2)
        for session, shift in zip(sessions, flat, strict=True)
    ]
    return Statistics(counts.sum(axis=0), means, spatial, filters, average(covariances))


def _channel_lda(means: np.ndarray, spatial: np.ndarray, robust: bool = False) -> np.ndarray:
    """Return the leading eigenvectors of equation 33 of Huang et al., as rows.

    `robust` adds sensor noise, without which a dense cap's filters follow its faintest directions.
    """
    noise = spatial.sum(axis=0)
    if robust:
        noise = noise + SENSOR_NOISE * np.diag(np.diag(noise))
    return contrast_filters(channel_scatter((means[1] - means[0]).T), noise)[0][:MAX_FILTERS]


def pick_channels(stats: Mapping[str, np.ndarray], order: Sequence[int]) -> dict[str, np.ndarray]:
    """Return stored statistics for the channels at the indices `order`: some or all, in any order."""
    whole = Statistics(**{field.name: np.asarray(stats[field.name], float) for field in fields(Statistics)})
    picks = np.eye(whole.means.shape[2])[list(order)]
    means, spatial = whole.means @ picks.T, picks @ whole.spatial @ picks.T
    only_reordered = len(set(order)) == len(order) == picks.shape[1]
    filters = whole.filters @ picks.T if only_reordered else _channel_lda(means, spatial)
    picked = Statistics(whole.counts, means, spatial, filters, whole.through(filters @ picks))
    return {"times": stats["times"], **vars(picked)}


def mean_responses(stats: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the bins' times, and the one pooled response in deviations: (1, n_bins, n_channels)."""
    deviations = np.sqrt(np.einsum("kcc->c", stats["spatial"]))
    return stats["times"], np.diff(stats["means"], axis=0) / np.where(deviations > 0, deviations, np.inf)


def check_statistics(stats: Mapping[str, np.ndarray], n_channels: int) -> None:
    """Refuse stored statistics, which are not trusted, unless they are whole and for `n_channels`.

    They are the fields of `Statistics`, and ``times``: the middle of each bin, in seconds.
    """
    names = ["times", *(field.name for field in fields(Statistics))]
    _require(set(stats) == set(names), f"they should hold the arrays {', '.join(names)}")
    arrays = {name: np.asarray(stats[name]) for name in names}
    n_bins, n_filters = arrays["times"].size, arrays["filters"].size // n_channels
    _require(n_bins >= 1 and 1 <= n_filters <= MAX_FILTERS, f"they are not for {n_channels} channels")
    shapes = {
        "times": (n_bins,),
        "counts": (2,),
        "means": (2, n_bins, n_channels),
        "spatial": (2, n_channels, n_channels),
        "filters": (n_filters, n_channels),
        "covariances": (2, n_bins * n_filters, n_bins * n_filters),
    }
    for name, value in arrays.items():
        _require(value.shape == shapes[name], f"{name} has the shape {value.shape}, not {shapes[name]}")
        sound = value.dtype.kind in "fiu" and bool((np.abs(value.astype(float)) < 1e50).all())
        _require(sound, f"{name} holds values that are not finite")
    _require(bool((arrays["counts"] >= 2).all()), "a class has fewer than 2 trials")
    for name in ("spatial", "covariances"):
        _require(_are_covariances(arrays[name].astype(float)), f"{name} is not a covariance")


def _are_covariances(matrices: np.ndarray) -> bool:
    slack = 1e-5 * np.abs(matrices).max()
    symmetric = np.abs(matrices - matrices.swapaxes(1, 2)).max() <= slack
    return bool(symmetric and np.linalg.eigvalsh(matrices).min() >= -slack)


def _require(condition: bool, what: str) -> None:
    if not condition:
        raise CalibrationError(
            f"The prior's statistics cannot be used: {what}. Give a mixed-effects model of the same channels."
        )
