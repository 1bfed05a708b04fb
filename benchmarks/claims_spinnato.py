"""The claim of Spinnato et al.: on the same wavelet features, the mixed model best detects a rare class.

    python benchmarks/claims_spinnato.py WIDER

Training sets are unbalanced draws, and the rest is tested: on the real error potentials in the folders
errp-* of WIDER, as far as they go, then on simulated ones at the paper's sizes. Tests are paired over people.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from comparison import Person, corpus_argument, people, print_table

from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.sources.simulator import simulate_recording
from calibration.evaluation.metrics import auc
from calibration.evaluation.schemes import Timeline

LEAST_TESTED = 5  # Of each class.
LINEAR = ("lda", "shrinkage-lda", "diagonal-lda")
METHODS: dict[str, tuple[str, dict]] = {
    "wavelet-lmm": ("wavelet-lmm", {}),
    "wavelet-lmm, Haar": ("wavelet-lmm", {"wavelet": "haar"}),
    **{name: (name, {"features": "wavelet"}) for name in (*LINEAR, "diagonal-qda")},
    **{f"{name}, rebalanced": (name, {"features": "wavelet", "rebalance": True}) for name in LINEAR},
    "wavelet-lmm, robust": ("wavelet-lmm", {"robust": True}),
}


def simulated_people(count: int) -> Iterator[Person]:
    """Yield people who each make about 500 errors in 2,000 trials."""
    for seed in range(count):
        cut = cut_recordings([simulate_recording("errp", 2400, n_channels=64, seed=seed)], SessionSettings())
        yield Person(f"seed {seed}", cut.X.astype(float), Timeline(cut.y, cut.onsets, cut.duration), cut.rate)


def measures(y: np.ndarray, scores: np.ndarray) -> tuple[float, float]:
    """Return Peirce's score at the detector's own boundary, and the AUC."""
    return np.mean(scores[y == 1] > 0) - np.mean(scores[y == 0] > 0), auc(y, scores)


def compare(title: str, group: Iterable[Person], sizes: Sequence[int], n_draws: int) -> None:
    """Print both measures for `sizes` targets, each with ten times as many non-targets."""
    rng, results = np.random.default_rng(0), {label: [] for label in METHODS}
    for person in group:
        draws = [person.timeline.draws((size, 10 * size), n_draws, rng) for size in sizes]
        for label, (name, params) in METHODS.items():
            each = [
                [measures(*person.tested(fold, name, **params)) for (fold,) in rounds] for rounds in draws
            ]
            results[label].append([np.mean(values, axis=0) for values in each])
    for index, measure in enumerate(("Peirce's score", "AUC")):
        rows = {label: np.array(values)[:, :, index] for label, values in results.items()}
        print_table(f"{title}: {measure}", [f"{size}:{10 * size}" for size in sizes], rows)


if __name__ == "__main__":
    real = [person for person in people(corpus_argument(__doc__)) if person.name.startswith("errp")]
    for errors in (5, 10, 15, 20):
        enough = [p for p in real if min(np.bincount(p.timeline.y) - (10 * errors, errors)) >= LEAST_TESTED]
        compare(f"Real error potentials, {len(enough)} people", enough, (errors,), n_draws=10)
    compare("Simulated error potentials", simulated_people(6), (20, 40, 80, 120), n_draws=2)
