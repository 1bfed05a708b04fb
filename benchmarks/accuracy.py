"""AUC after a short calibration, and the time that a fit and a score take, as the rows of a Markdown table.

    python benchmarks/accuracy.py CORPUS [NAME...] [--measure auc|times|both] [--update docs/detectors.md]

A NAME is a detector, or a peer: peer:shrinkage (scikit-learn), peer:toeplitz (toeplitzlda) or peer:riemann
(pyRiemann). The default is every detector.

AUC: each method is fitted on N consecutive epochs, at four evenly spaced places in a folder's epochs, and
tested on the others, less ten on either side. The figure is the mean, with every folder weighing the same.
A place with fewer than four epochs of a class is left out. For the wider corpus, give --sizes 60 120.

Times, on one thread: the median fit to 480 epochs of the corpus's first folder, and the median score of
one simulated epoch of 64 channels by 410 samples, through the kernel that a live session uses.
"""

import argparse
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

import corpus
import numpy as np
from joblib import Parallel, delayed
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from bci_online.core.settings import CalibrationSettings, SessionSettings
from bci_online.engine.kernels import make_scorer
from bci_online.pipeline.electrodes import positions_for_fit
from bci_online.pipeline.epochs import Epochs, cut_recordings
from bci_online.sources.simulator import simulate_recording
from calibration import DETECTORS, make_detector

Score = Callable[[np.ndarray], np.ndarray]

PLACES, GAP, FEWEST, TIMED_EPOCHS = 4, 10, 4, 480


def decimated(X: np.ndarray, rate: float) -> np.ndarray:
    """Return the peers' usual features: about 40 samples a second, with channels varying fastest."""
    return X[..., :: round(rate / 40)].swapaxes(1, 2).reshape(len(X), -1)


def shrinkage_peer(X: np.ndarray, y: np.ndarray, rate: float) -> Score:
    """Fit scikit-learn's LDA with Ledoit-Wolf shrinkage."""
    model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(decimated(X, rate), y)
    return lambda epochs: model.decision_function(decimated(epochs, rate))


def toeplitz_peer(X: np.ndarray, y: np.ndarray, rate: float) -> Score:
    """Fit toeplitzlda's block-Toeplitz LDA."""
    from toeplitzlda.classification import ToeplitzLDA

    vars(np).setdefault("product", np.prod)  # Its dependency blockmatrix 0.2 uses this name of NumPy 1.
    model = ToeplitzLDA(n_channels=X.shape[1])
    model.fit(decimated(X, rate), y)
    return lambda epochs: decimated(epochs, rate) @ np.diff(model.coef_, axis=0)[0]


def riemann_peer(X: np.ndarray, y: np.ndarray, rate: float) -> Score:
    """Fit pyRiemann's xDAWN covariances, tangent space and logistic regression, on every other sample."""
    from pyriemann.estimation import XdawnCovariances
    from pyriemann.tangentspace import TangentSpace

    covariances = XdawnCovariances(min(4, X.shape[1] // 2), estimator="oas", xdawn_estimator="oas")
    model = make_pipeline(covariances, TangentSpace(), LogisticRegression()).fit(X[..., ::2], y)
    return lambda epochs: model.decision_function(epochs[..., ::2])


PEERS = {"peer:shrinkage": shrinkage_peer, "peer:toeplitz": toeplitz_peer, "peer:riemann": riemann_peer}

folder_epochs = cache(corpus.epochs)


def fit(name: str, X: np.ndarray, y: np.ndarray, rate: float, positions: np.ndarray | None = None) -> Score:
    """Fit a detector or a peer, and return its scoring function. Few of them can use the `positions`."""
    if name in PEERS:
        return PEERS[name](X, y, rate)
    detector = make_detector(name, sfreq=rate)
    extras = {"positions": positions} if detector.abilities.positions else {}
    return detector.fit(X, y, **extras).decision_function


def splits(y: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the masks of the training and the test epochs at each place."""
    for start in np.linspace(0, len(y) - size, PLACES).astype(int):
        offset = np.arange(len(y)) - start
        if FEWEST <= y[start : start + size].sum() <= size - FEWEST:
            yield (offset >= 0) & (offset < size), (offset < -GAP) | (offset >= size + GAP)


def mean_auc(
    name: str, X: np.ndarray, y: np.ndarray, rate: float, size: int, positions: np.ndarray | None
) -> float:
    """Return a method's AUC on one folder's epochs, over the places."""
    areas = [roc_auc_score(y[b], fit(name, X[a], y[a], rate, positions)(X[b])) for a, b in splits(y, size)]
    return float(np.mean(areas))


def auc_cells(name: str, folders: Sequence[Path], sizes: Sequence[int], jobs: int, named: bool) -> list[str]:
    """Return the mean AUC at each size. If the channels are `named`, their positions are known."""
    sites = [positions_for_fit(corpus.channels(folder), {}) if named else None for folder in folders]
    areas = Parallel(jobs)(
        delayed(mean_auc)(name, X, y, rate, size, positions)
        for (X, y, _, rate), positions in zip(map(folder_epochs, folders), sites, strict=True)
        for size in sizes
    )
    return [f"{area:.3f}" for area in np.reshape(areas, (len(folders), len(sizes))).mean(axis=0)]


def median_seconds(work: Callable[[int], object], most: int, budget: float) -> float:
    """Time up to `most` calls after one to warm up, stopping after three once `budget` seconds are spent."""
    work(0)
    taken: list[float] = []
    while len(taken) < most and (len(taken) < 3 or sum(taken) < budget):
        started = time.perf_counter()
        work(len(taken))
        taken.append(time.perf_counter() - started)
    return float(np.median(taken))


@cache
def dense_epochs() -> Epochs:
    """Return simulated epochs of 64 channels by 410 samples."""
    settings = SessionSettings(calibration=CalibrationSettings(window=(0, 410 / 512)))
    epochs = cut_recordings([simulate_recording("speller", 120, n_channels=64, rate=512)], settings)
    return epochs.take(np.arange(TIMED_EPOCHS))


def scorer(name: str, epochs: Epochs) -> Callable[[int], object]:
    """Return a call that scores one epoch by its number: through its kernel, or for a peer its own API."""
    if name in PEERS:
        X = epochs.X.astype(float)
        score = fit(name, X, epochs.y, epochs.rate)
        return lambda number: score(X[number % 16, None])
    kernel = make_scorer(make_detector(name, sfreq=epochs.rate).fit(epochs.X, epochs.y).compile())
    time_major = list(np.ascontiguousarray(epochs.X[:16].swapaxes(1, 2)))
    return lambda number: kernel(time_major[number % 16])


def time_cells(name: str, folder: Path) -> list[str]:
    """Return the milliseconds of a fit and the microseconds of a score, to two figures."""
    X, y, _, rate = folder_epochs(folder)
    fitting = median_seconds(lambda _: fit(name, X[:TIMED_EPOCHS], y[:TIMED_EPOCHS], rate), 9, 1.0)
    scoring = median_seconds(scorer(name, dense_epochs()), 2000, 0.5)
    return [f"{float(f'{value:.2g}'):,g}" for value in (fitting * 1e3, scoring * 1e6)]


def update(page: Path, name: str, cells: Sequence[str | None]) -> None:
    """Replace the measured cells in the row of `page` that begins with the name."""

    def replaced(row: re.Match[str]) -> str:
        old = [cell.strip() for cell in row[0].strip("|").split("|")]
        old[1 : 1 + len(cells)] = [new or kept for new, kept in zip(cells, old[1:], strict=False)]
        return f"| {' | '.join(old)} |"

    text = re.sub(rf"(?m)^\| \[?`{re.escape(name)}`.*$", replaced, page.read_text(encoding="utf-8"), count=1)
    page.write_text(text, encoding="utf-8", newline="\n")


def parse_arguments() -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path, help="a folder of SET/PERSON/run*_raw.fif")
    parser.add_argument("names", nargs="*", default=DETECTORS)
    parser.add_argument("--measure", choices=["auc", "times", "both"], default="both")
    parser.add_argument("--sizes", type=int, nargs="+", default=[120, 240, 480])
    parser.add_argument("--positions", action="store_true", help="use the channels' standard positions")
    parser.add_argument("--jobs", type=int, default=1, help="processes for the AUC")
    parser.add_argument("--update", type=Path, metavar="PAGE", help="also write the figures into its table")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - {*DETECTORS, *PEERS}:
        parser.error(f"there is no {min(unknown)}; choose from {', '.join([*DETECTORS, *PEERS])}")
    if arguments.update and arguments.sizes != parser.get_default("sizes"):
        parser.error("the page's columns are the default sizes; leave out --sizes or --update")
    return arguments


def main() -> None:
    """Print a row for each name, as soon as it is measured."""
    arguments = parse_arguments()
    folders, sizes = corpus.folders(arguments.corpus), arguments.sizes
    if not folders:
        sys.exit(f"{arguments.corpus} holds no SET/PERSON folder. Give the corpus.")
    print("| Detector |", *(f"AUC at {size} |" for size in sizes), "Fit (ms) | Score (us) |")
    print("|---" + "|--:" * (len(sizes) + 2) + "|")
    for name in arguments.names:
        cells: list[str | None] = [None] * (len(sizes) + 2)
        if arguments.measure != "times":
            cells[:-2] = auc_cells(name, folders, sizes, arguments.jobs, arguments.positions)
        if arguments.measure != "auc":
            cells[-2:] = time_cells(name, folders[0])
        print(f"| `{name}` |", *(f"{cell or ''} |" for cell in cells), flush=True)
        if arguments.update:
            update(arguments.update, name, cells)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
