"""What other people and earlier days are worth to `robust-lmm`, as the rows of a Markdown table.

    python benchmarks/priors.py CORPUS [SET...]

Each folder of a set is left out in turn. Epochs are cut by the engine, as `calibrate` cuts them.

No calibration: one self-scaling detector is fitted on the other folders, and scores the whole folder.
The other columns: 120 consecutive epochs of the folder, at four places, are used alone, with the other
folders as priors, and with those priors' labels shuffled. The rest of the folder is scored, less ten
epochs on either side. Folders of under 480 epochs have no such columns.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from accuracy import splits
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import Epochs, cut_recordings, join
from bci_online.sources.files import load_recording
from calibration.detectors.robust_lmm import RobustLMM

OWN_EPOCHS = 120


def cut(folder: Path, self_scaling: bool) -> Epochs:
    """Return the epochs of all of a folder's runs."""
    settings = SessionSettings()
    runs = [load_recording(path, settings) for path in sorted(folder.glob("run*_raw.fif"))]
    return cut_recordings(runs, settings, self_scaling)


def newcomer_auc(newcomer: Epochs, others: Sequence[Epochs]) -> float:
    """Return the AUC of a detector that has seen only the others."""
    pool = join(others, ())
    detector = RobustLMM(sfreq=pool.rate).fit(pool.X, pool.y, pool.groups)
    return roc_auc_score(newcomer.y, detector.decision_function(newcomer.X))


def prior_aucs(own: Epochs, others: Sequence[Epochs]) -> list[float]:
    """Return the AUC of a short calibration: alone, with the others, and with the others shuffled."""
    rng = np.random.default_rng(0)
    true = [RobustLMM(sfreq=e.rate).fit(e.X, e.y).statistics() for e in others]
    shuffled = [RobustLMM(sfreq=e.rate).fit(e.X, rng.permutation(e.y)).statistics() for e in others]

    def auc(train: np.ndarray, test: np.ndarray, prior: list) -> float:
        detector = RobustLMM(sfreq=own.rate).fit(own.X[train], own.y[train], prior=prior)
        return roc_auc_score(own.y[test], detector.decision_function(own.X[test]))

    places = list(splits(len(own.y), OWN_EPOCHS))
    return [np.mean([auc(*place, prior) for place in places]) for prior in ([], true, shuffled)]


def measure(folders: Sequence[Path]) -> list[str]:
    """Return a set's cells."""
    scaled = [cut(folder, True) for folder in folders]
    areas = [np.mean([newcomer_auc(e, [o for o in scaled if o is not e]) for e in scaled])]
    if min(len(e.y) for e in scaled) >= 4 * OWN_EPOCHS:
        plain = [cut(folder, False) for folder in folders]
        areas += list(np.mean([prior_aucs(e, [o for o in plain if o is not e]) for e in plain], axis=0))
    return [f"{area:.3f}" for area in areas] + [""] * (4 - len(areas))


def main() -> None:
    """Print a row for each set of two folders or more."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path, help="a folder of SET/PERSON/run*_raw.fif")
    parser.add_argument("sets", nargs="*", help="default: all")
    arguments = parser.parse_args()
    print(f"| Set | No calibration | {OWN_EPOCHS} own epochs | With the priors | With shuffled priors |")
    print("|---|--:|--:|--:|--:|")
    for name in arguments.sets or sorted(folder.name for folder in arguments.corpus.glob("*/")):
        folders = sorted((arguments.corpus / name).glob("*/"))
        if len(folders) > 1:
            print(f"| `{name}` |", *(f"{cell} |" for cell in measure(folders)), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
