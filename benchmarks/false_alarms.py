"""How true a chosen rate of false alarms is on later trials, as the rows of a Markdown table.

    python benchmarks/false_alarms.py CORPUS WIDER [--detectors wavelet-lmm lda]

Each data set's model is fitted on its first half, or on its first 300 epochs, and decides all later ones.
Each rate has the mean over the sets, and the worst set in brackets. A set whose calibration is too short
for a rate is left out of it. The prior is the next person of the same set, where there is one.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import corpus
import numpy as np
from threadpoolctl import threadpool_limits

from bci_online.core.labels import KINDS, Label
from bci_online.core.markers import Stimulus
from bci_online.core.model import Model
from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.engine.kernels import make_scorer
from bci_online.pipeline.adaptation import AdaptationBatch, adapt
from bci_online.pipeline.epochs import Epochs
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.verdicts import Verdicts
from calibration.decision import HeldOut, needed_nontargets

RATES, MOST_EPOCHS, BATCH = (0.05, 0.1, 0.2), 300, 60


def halves(folder: Path) -> tuple[Epochs, Epochs]:
    """Return the epochs to calibrate on, and the later ones that overlap none of them."""
    (X, y, onsets, rate), names = corpus.epochs(folder), tuple(corpus.channels(folder))
    stimuli = [Stimulus(KINDS[label]) for label in y]
    X = X.astype(np.float32)
    epochs = Epochs(X, y, onsets, np.zeros_like(y), stimuli, names, rate, 0.0, float(X.std()), False)
    size = min(MOST_EPOCHS, len(y) // 2)
    return epochs.take(np.arange(size)), epochs.take(onsets >= onsets[size - 1] + epochs.duration)


def fitted(epochs: Epochs, priors: tuple[Model, ...] = (), **options: object) -> Model:
    """Calibrate as the product does."""
    window = 0.0, epochs.duration
    return calibrate(epochs, SessionSettings(calibration={"window": window, **options}), priors).model


def decisions(model: Model, later: Epochs, told: bool = False, adapting: bool = False) -> np.ndarray:
    """Return (n_rates, n_epochs) decisions. If labels are `told`, each comes after its trial's result."""
    judges, batch, score = (
        [Verdicts(rate, adapting) for rate in RATES],
        AdaptationBatch(),
        make_scorer(model.form),
    )
    found = np.zeros((len(RATES), len(later.y)), bool)
    for n, (onset, label) in enumerate(zip(later.onsets.tolist(), later.y.tolist(), strict=True)):
        epoch = np.ascontiguousarray(later.X[n, :, : model.form.n_times].T)
        outcome = "ok", float(score(epoch)), None, None, None, None, None
        result = Result(n, onset, "flash", *outcome, Stimulus("flash"), epoch, n)
        batch.add(result)
        for row, verdicts in zip(found, judges, strict=True):
            verdicts.keep(decided := verdicts.decide(result, model))
            row[n] = decided.detected
            if told:
                verdicts.note(Label(onset, label))
                batch.relabel(*verdicts.due())
        if adapting and len(batch) >= BATCH:
            model, batch = adapt(model, batch), AdaptationBatch()
            score = make_scorer(model.form)
    return found


def with_scores(model: Model, held_out: HeldOut | None) -> Model:
    """Return the model with other scores for its threshold or, as in the earlier formats, with none."""
    reference = {name: array for name, array in model.reference.items() if not name.startswith("scores.")}
    return replace(model, reference=reference | (held_out.arrays() if held_out else {}))


def cases(
    folder: Path, other: Path | None, detectors: list[str]
) -> Iterator[tuple[str, Model, Epochs, dict]]:
    """Yield each row's title, model and later epochs, with the options of `decisions`."""
    first, later = halves(folder)
    model = fitted(first)
    own = np.array([*map(make_scorer(model.form), np.ascontiguousarray(first.X.transpose(0, 2, 1)))])
    yield (
        "The calibration's own scores, for comparison",
        with_scores(model, HeldOut.of(own, first.y)),
        later,
        {},
    )
    yield "`robust-lmm`", model, later, {}
    yield "- with late labels", model, later, {"told": True}
    yield "- adapting, without labels", model, later, {"adapting": True}
    yield "- adapting, with late labels", model, later, {"adapting": True, "told": True}
    yield "- with an early window", fitted(first, early=True), later, {}
    yield "- in an earlier format", with_scores(model, None), later, {}
    yield "- from only 120 epochs", fitted(first.take(np.arange(min(120, len(first.y))))), later, {}
    if other:
        yield "- with a prior", fitted(first, (fitted(halves(other)[0]),)), later, {}
    for name in detectors:
        yield f"`{name}`", fitted(first, detector=name), later, {}


def measure(model: Model, later: Epochs, options: dict) -> list[float]:
    """Return each rate's false alarms, and at 10% the promised hits, the true ones and whether they agree."""
    found, targets = decisions(model, later, **options), later.y == 1
    alarms = [
        row[~targets].mean() if len(model.held_out.nontargets) >= needed_nontargets(rate) else np.nan
        for rate, row in zip(RATES, found, strict=True)
    ]
    promise, hits = model.threshold(0.1), found[1, targets].mean()
    return [*alarms, promise.hit_rate, hits, promise.hit_interval[0] <= hits <= promise.hit_interval[1]]


def microseconds(model: Model) -> float:
    """Return the processor's time for one decision."""
    verdicts, result = (
        Verdicts(0.1),
        Result(1, 0.0, "", "ok", 0.0, None, None, None, None, None, Stimulus("flash")),
    )
    start = time.process_time()
    for _ in range(100_000):
        verdicts.due_before(result)
        verdicts.decide(result, model)
    return 10 * (time.process_time() - start)


def main() -> None:
    """Print a row for each case."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpora", type=Path, nargs="+", help="folders of SET/PERSON/run*_raw.fif")
    parser.add_argument("--detectors", nargs="*", default=["wavelet-lmm"])
    arguments = parser.parse_args()
    if not (folders := [folder for each in arguments.corpora for folder in corpus.folders(each)]):
        parser.error("there is no SET/PERSON folder")
    rows: dict[str, list[list[float]]] = {}
    errors: dict[str, list[list[float]]] = {}
    for place, folder in enumerate(folders):
        peers = [each for each in (*folders[place + 1 :], *folders[:place]) if each.parent == folder.parent]
        for title, model, later, options in cases(folder, next(iter(peers), None), arguments.detectors):
            rows.setdefault(title, []).append(figures := measure(model, later, options))
            if "errp" in folder.parent.name and title in ("`robust-lmm`", "`wavelet-lmm`"):
                errors.setdefault(f"{title}, error potentials alone", []).append(figures)
    print(
        "| Threshold | Sets | 5% asked | 10% asked | 20% asked | Hits promised | Hits | Within the interval |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for title, sets in (rows | errors).items():
        *alarms, promised, hits, within = np.transpose(sets)
        rates = " | ".join(f"{np.nanmean(each):.1%} ({np.nanmax(each):.0%})" for each in alarms)
        found = f"{promised.mean():.0%} | {hits.mean():.0%} | {within.sum():.0f}"
        print(f"| {title} | {len(sets)} | {rates} | {found} |")
    print(f"\nA decision takes {microseconds(model):.1f} microseconds.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
