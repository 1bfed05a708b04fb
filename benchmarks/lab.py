"""What the prior `lab` is worth to a newcomer, and what an unsuitable lab costs, as a Markdown table.

    python benchmarks/lab.py FOLDER... [--own 120] [--other FOLDER...]

Each FOLDER is one person's, as SET/PERSON in the corpus. Each is left out in turn, and the others' models are
the lab. The newcomer calibrates on --own consecutive epochs, at four places, and the rest are scored.

The unsuitable labs are the same people with their responses 0.1 s and 0.2 s later, with their electrodes in
other places under the same names, and with responses of the opposite sign. --other gives the people of
another task. Their channels take the newcomer's names, and their models do not say what the task was.
"""

import argparse
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import priors
from accuracy import splits
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import Epochs
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.lab import Lab
from bci_online.pipeline.prior_trials import add_priors
from bci_online.pipeline.trainer import Trainer
from bci_online.storage.model_file import save_model
from calibration.registry import DEFAULT_DETECTOR


def later(seconds: float) -> Callable[[Epochs], Epochs]:
    """Return what delays each epoch. Its end comes round to its start."""
    return lambda epochs: replace(epochs, X=np.roll(epochs.X, round(seconds * epochs.rate), axis=2))


LABS: dict[str, Callable[[Epochs], Epochs]] = {
    "With the lab": lambda epochs: epochs,
    "0.1 s later": later(0.1),
    "0.2 s later": later(0.2),
    "Another cap": lambda epochs: replace(epochs, X=np.roll(epochs.X, len(epochs.channels) // 2 - 1, axis=1)),
    "Opposite sign": lambda epochs: replace(epochs, X=-epochs.X),
}


def settings_for(epochs: Epochs, participant: str | None = None) -> SessionSettings:
    """Return the settings of a fit to these epochs."""
    window = (0, round(epochs.duration + 0.4 / epochs.rate, 3))
    return SessionSettings.model_validate({"participant": participant, "calibration": {"window": window}})


def fill(folder: Path, people: Sequence[Epochs], prefix: str = "p") -> None:
    """Write a model of each person."""
    for number, epochs in enumerate(people):
        model = calibrate(epochs, settings_for(epochs, f"{prefix}{number}")).model
        save_model(model, folder / f"{prefix}{number}.model")


def newcomer_auc(own: Epochs, number: int, folder: Path | None, size: int) -> float:
    """Return the mean AUC of a short calibration, with everybody else in a folder as the lab."""
    labs = [Lab(folder)] if folder else []
    for lab in labs:
        lab.entries = [entry for entry in lab.entries if entry.info.participant != f"p{number}"]
    settings, areas = settings_for(own), []
    for train, test in splits(own.y, size):
        seen = own.take(train) if own.stimuli else replace(own, X=own.X[train], y=own.y[train])
        alone = Trainer(DEFAULT_DETECTOR, replace(seen, groups=0 * seen.y), settings.calibration)
        detector = add_priors(alone, labs, settings)(np.arange(size))
        areas.append(roc_auc_score(own.y[test], detector.decision_function(own.X[test])))
    return float(np.mean(areas))


def main() -> None:
    """Print the mean AUC with each lab, and the change for the newcomer who fares worst."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+", help="one for each person")
    parser.add_argument("--own", type=int, default=120, help="how many epochs the short calibration has")
    parser.add_argument("--other", type=Path, nargs="*", default=[], help="the people of another task")
    arguments = parser.parse_args()
    people = [priors.cut(folder, False) for folder in arguments.folders]
    labs = {title: (list(map(change, people)), "p") for title, change in LABS.items()}
    if arguments.other:
        names = people[0].channels
        others = [priors.cut(folder, False) for folder in arguments.other]
        labs["Another task"] = [replace(e, X=e.X[:, : len(names)], channels=names) for e in others], "q"
    alone = np.array([newcomer_auc(own, number, None, arguments.own) for number, own in enumerate(people)])
    print(f"| Prior | AUC | Change | At worst |\n|---|--:|--:|--:|\n| None | {alone.mean():.3f} | | |")
    for title, (members, prefix) in labs.items():
        with tempfile.TemporaryDirectory() as folder:
            fill(Path(folder), members, prefix)
            areas = np.array([newcomer_auc(e, n, Path(folder), arguments.own) for n, e in enumerate(people)])
        change = areas - alone
        print(f"| {title} | {areas.mean():.3f} | {change.mean():+.3f} | {change.min():+.3f} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
