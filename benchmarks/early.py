"""What the early window costs and saves, as the rows of a Markdown table.

    python benchmarks/early.py CORPUS [--sizes 120 240 480]

`robust-lmm` is fitted and tested as in accuracy.py, once on the whole window and once on the one that it
chooses from the training epochs. The range is that of the folders' mean windows.
"""

import argparse
from pathlib import Path

import corpus
import numpy as np
from accuracy import folder_epochs, splits
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from calibration import RobustLMM


def measure(folder: Path, size: int) -> np.ndarray:
    """Return the mean of the whole window's AUC, the early window's AUC, and its length in seconds."""
    (X, y, _, rate), rows = folder_epochs(folder), []
    for train, test in splits(y, size):
        detector = RobustLMM(sfreq=rate).fit(X[train], y[train])
        whole, n_times = detector.decision_function(X[test]), detector.early_times()
        early = detector.shorten(n_times).decision_function(X[test, :, :n_times])
        rows.append([roc_auc_score(y[test], whole), roc_auc_score(y[test], early), n_times / rate])
    return np.mean(rows, axis=0)


def main() -> None:
    """Print a row for each size."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path, help="a folder of SET/PERSON/run*_raw.fif")
    parser.add_argument("--sizes", type=int, nargs="+", default=[120, 240, 480])
    arguments = parser.parse_args()
    if not (folders := corpus.folders(arguments.corpus)):
        parser.error(f"{arguments.corpus} holds no SET/PERSON folder")
    print("| Epochs | Mean window (s) | Range (s) | AUC, whole window | AUC, early window | Loss |")
    print("|--:|--:|--:|--:|--:|--:|")
    for size in arguments.sizes:
        whole, early, seconds = np.transpose([measure(folder, size) for folder in folders])
        windows = f"{seconds.mean():.3f} | {seconds.min():.2f} to {seconds.max():.2f}"
        areas = f"{whole.mean():.3f} | {early.mean():.3f} | {np.mean(whole - early):.4f}"
        print(f"| {size} | {windows} | {areas} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
