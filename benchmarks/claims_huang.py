"""The claim of Huang et al.: the mixed-effects model approaches the SVM, and improves with each session.

    python benchmarks/claims_huang.py CORPUS

Each folder's last quarter is tested, after training on the one, two and three quarters before it.
Folders named PERSON-dayN are also taken as real sessions: each day is tested on all earlier ones.
"""

from itertools import groupby

import numpy as np
from comparison import Person, corpus_argument, people, print_table

from calibration import make_detector
from calibration.evaluation.metrics import auc

DETECTORS = ("mixed-effects", "svm", "shrinkage-lda")


def by_quarters(person: Person, name: str) -> list[float]:
    """Return the last quarter's AUC for a growing training set."""
    quarter = np.arange(len(person.X)) * 4 // len(person.X)
    rounds = [
        person.timeline.holdout((first <= quarter) & (quarter < 3), quarter == 3) for first in (2, 1, 0)
    ]
    return [auc(*person.tested(fold, name)) for ((fold,),) in rounds]


def by_days(days: list[Person]) -> None:
    """Print each day's AUC for the model that `partial_fit` has grown, and for an SVM fitted anew."""
    model = make_detector("mixed-effects", sfreq=days[0].sfreq)
    for count, day in enumerate(days[1:], 1):
        model.partial_fit(days[count - 1].X, days[count - 1].timeline.y)
        X, y = (
            np.concatenate(part) for part in zip(*((d.X, d.timeline.y) for d in days[:count]), strict=True)
        )
        fits = {
            "mixed-effects": model,
            "mixed-effects on the day before alone": make_detector("mixed-effects", sfreq=day.sfreq).fit(
                days[count - 1].X, days[count - 1].timeline.y
            ),
            "svm": make_detector("svm", sfreq=day.sfreq).fit(X, y),
        }
        areas = (
            f"{name} {auc(day.timeline.y, fit.decision_function(day.X)):.3f}" for name, fit in fits.items()
        )
        print(f"{day.name}:", ", ".join(areas))


def random_effect(person: Person) -> float:
    """Return D over sigma2, in the class where that is larger."""
    models = make_detector("mixed-effects", sfreq=person.sfreq).fit(person.X, person.timeline.y).models_
    return max(model.D.item() / model.sigma2 for model in models)


if __name__ == "__main__":
    group = list(people(corpus_argument(__doc__)))
    rows = {name: np.array([by_quarters(person, name) for person in group]) for name in DETECTORS}
    print_table("AUC by the quarters trained on", (1, 2, 3), rows)
    print()
    for _, visits in groupby(group, lambda person: person.name.partition("-day")[0]):
        by_days(list(visits))
    print("\nD / sigma2:", *(f"{random_effect(person):.4f}" for person in group))
