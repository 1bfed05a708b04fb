"""The claim of Zhang et al.: with few training epochs, ASLDA is the best of the regularised LDAs.

    python benchmarks/claims_zhang.py CORPUS

Each method trains on consecutive epochs, at six places in each folder, and is tested on the rest.
"""

import numpy as np
from comparison import Person, corpus_argument, people, print_table

from calibration.evaluation.metrics import auc

DETECTORS = ("aslda", "sparse-lda", "shrinkage-lda", "bayesian-lda", "stepwise-lda", "lda")
SIZES = (120, 240, 480)


def mean_auc(person: Person, name: str, size: int) -> float:
    """Return the mean over the places."""
    return float(np.mean([auc(*person.tested(fold, name)) for (fold,) in person.timeline.stretches(size, 6)]))


if __name__ == "__main__":
    group = list(people(corpus_argument(__doc__)))
    rows = {
        name: np.array([[mean_auc(p, name, size) for size in SIZES] for p in group]) for name in DETECTORS
    }
    print_table("AUC by the number of training epochs", SIZES, rows)
