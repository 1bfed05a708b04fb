"""How well pictures are ranked, against ranking them by their mean scores.

    python benchmarks/ranking.py [CORPUS] [--people N] [--only PART...]

No real rapid series was to be had. `real` deals a real speller's held-out scores to pictures at random, so
that nothing spills, and then keeps their order and timing and calls the flashes pictures. `series` and
`planned` simulate EEG at ten pictures a second, and `size` times 100,000 pictures. AP is the average
precision, and `count` the sum of the probabilities over the true number of targets.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.metrics import average_precision_score

from bci_online.core.markers import Cue, Marker, Stimulus
from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.engine.engine import Engine, ScoringPlan
from bci_online.engine.ranker import Ranker
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.scoring import score_recording
from bci_online.sources.files import load_recording
from bci_online.sources.simulator import Headset, simulate_recording
from calibration.ranking.planning import plan
from calibration.ranking.standing import Showings, Standing, rank

PACE = 0.1
REPEATS = 10
SETTINGS = SessionSettings()
HEADER = f"{'AP of means':>12}{'AP':>7}{'count':>7}{'its range':>14}{'in interval':>13}"


def fitted(recordings: list[Recording], detector: str = "robust-lmm", priors: Sequence[Model] = ()) -> Model:
    """Calibrate as `calibrate` does."""
    settings = SessionSettings.model_validate({"calibration": {"detector": detector}})
    return calibrate(cut_recordings(recordings, settings), settings, priors).model


def marks(showings: Showings, wanted: np.ndarray) -> list[float]:
    """Return the figures of `HEADER` for one series, whose items count from 1."""
    standing = rank(showings, len(wanted))
    means = np.bincount(showings.items - 1, showings.scores, len(wanted)) / np.maximum(standing.flashes, 1)
    low, high = standing.targets_interval
    precisions = [average_precision_score(wanted, values) for values in (means, standing.log_odds)]
    return [*precisions, standing.targets / wanted.sum(), round(low) <= wanted.sum() <= round(high)]


def show(name: str, rows: list[list[float]]) -> None:
    """Print the mean figures of several series."""
    means, counts = np.mean(rows, axis=0), np.array(rows)[:, 2]
    spread = f"{counts.min():.2f} to {counts.max():.2f}"
    print(
        f"  {name:42}{means[0]:12.3f}{means[1]:7.3f}{means[2]:7.2f}{spread:>14}{means[3]:13.0%}", flush=True
    )


def some_wanted(n_items: int, n_wanted: int, rng: np.random.Generator) -> np.ndarray:
    """Return whether each picture is a target."""
    return rng.permutation(n_items) < n_wanted


def held_out(corpus: Path) -> Iterator[tuple[str, Showings, np.ndarray]]:
    """Yield each real speller's runs with their labels, scored by a model of the person's other run."""
    for person in sorted(corpus.glob("speller/*/")):
        runs = [load_recording(path, SETTINGS) for path in sorted(person.glob("run*_raw.fif"))]
        for train, test in (runs, runs[::-1]):
            model = fitted([train])
            results = [r for r in score_recording(test, model) if isinstance(r, Result) and r.status == "ok"]
            ranker = Ranker()
            for result in results:
                ranker.add(result, model.evidence)
            yield person.name, ranker.showings(), np.array([r.stimulus.label == 1 for r in results])


def dealt(run: Showings, labels: np.ndarray, wanted: np.ndarray, items: np.ndarray, seed: int) -> Showings:
    """Give each showing of a picture a random score of its class."""
    rng = np.random.default_rng(seed)
    targets, others = (rng.choice(run.scores[labels == kind], len(items)) for kind in (True, False))
    scores = np.where(wanted[items - 1], targets, others)
    return run._replace(onsets=PACE * np.arange(len(items)), items=items, scores=scores)


def evenly(n_items: int, showings: int, rng: np.random.Generator) -> np.ndarray:
    """Return rounds in which every picture is shown once."""
    return np.concatenate([rng.permutation(n_items) + 1 for _ in range(showings)])


def real(corpus: Path) -> None:
    """Rank real scores."""
    runs, rng = list(held_out(corpus)), np.random.default_rng(0)
    people = sorted({name for name, _, _ in runs})
    print(f"\n{'real scores, dealt':44}{HEADER}")
    for n_items, n_wanted, showings in ((400, 38, 1), (400, 38, 3), (2000, 40, 1), (2000, 40, 3)):
        table: dict[str, list[list[float]]] = {name: [] for name in people}
        for seed, (name, run, labels) in enumerate(runs * REPEATS):
            wanted, items = some_wanted(n_items, n_wanted, rng), evenly(n_items, showings, rng)
            table[name].append(marks(dealt(run, labels, wanted, items, seed), wanted))
        for name in people:
            show(f"{name}: {n_wanted} of {n_items}, shown {showings}x", table[name])
    print(f"\n{'a real speller, renumbered':44}{HEADER}")
    for showings in (1, 3):
        table = {name: [] for name in people}
        for name, run, labels in runs * (REPEATS if showings > 1 else 1):
            items, n_wanted = np.empty(len(labels), int), labels.sum() // showings
            n_others = (~labels).sum() // showings
            items[labels] = rng.permutation(labels.sum()) % n_wanted + 1
            items[~labels] = rng.permutation((~labels).sum()) % n_others + n_wanted + 1
            table[name].append(marks(run._replace(items=items), np.arange(n_wanted + n_others) < n_wanted))
        for name in people:
            show(f"{name}: a sixth wanted, shown {showings}x", table[name])


class Viewer:
    """A simulated person who looks at pictures after calibrating, and the engine that scores them."""

    def __init__(self, seed: int, model: Model, wanted: np.ndarray) -> None:
        self.ranker, self._model, self._wanted = Ranker(len(wanted)), model, wanted
        self._headset = Headset(seed=seed)
        self._headset.read(256 * 200)  # Past the EEG that the model was fitted on.
        layout = self._headset.layout
        self._engine = Engine(layout, ScoringPlan.of(model, layout), 0.0)

    def see(self, items: np.ndarray) -> Standing:
        """Show a series, and return the standing after it."""
        headset, rate = self._headset, self._headset.layout.rate
        waiting = list(zip(headset.n_read / rate + 2 + PACE * np.arange(len(items)), items, strict=True))[
            ::-1
        ]
        for _ in range(int(PACE * len(items)) + 5):
            while waiting and waiting[-1][0] < headset.n_read / rate + 2:
                onset, item = waiting.pop()
                headset.stimulate(onset, "target" if self._wanted[item - 1] else "nontarget")
                self._engine.add(Cue(Marker(float(onset), "flash"), Stimulus("flash", int(item))))
            stamps = (headset.n_read + np.arange(int(rate))) / rate
            self._engine.push(headset.read(int(rate)), stamps)
            for result in self._engine.results():
                if isinstance(result, Result):
                    self.ranker.add(result, self._model.evidence)
        return self.ranker.standing()


def sessions(seed: int, count: int, seconds: int = 40) -> list[Recording]:
    """Return one person's short calibrations at ten pictures a second."""
    whole, found = simulate_recording("rsvp", count * seconds, seed=seed), []
    for start in range(0, count * seconds, seconds):
        kept = (whole.stamps >= start) & (whole.stamps < start + seconds)
        markers = [marker for marker in whole.markers if start + 1 <= marker.time < start + seconds - 1]
        found.append(replace(whole, samples=whole.samples[kept], stamps=whole.stamps[kept], markers=markers))
    return found


def pooled(seed: int) -> Model:
    """Fit `mixed-effects` to three sessions, each with the model of the last as its prior."""
    models: list[Model] = []
    for session in sessions(seed, 3):
        models.append(fitted([session], "mixed-effects", models[-1:]))
    return models[-1]


CALIBRATIONS: dict[str, Callable[[int], Model]] = {
    "robust-lmm, 120 s": lambda seed: fitted(sessions(seed, 1, 120)),
    "robust-lmm, 180 s of oddball": lambda seed: fitted([simulate_recording("oddball", 180, seed=seed)]),
    "robust-lmm, 40 s": lambda seed: fitted(sessions(seed, 3)[-1:]),
    "mixed-effects, 40 s": lambda seed: fitted(sessions(seed, 3)[-1:], "mixed-effects"),
    "mixed-effects, 3 x 40 s": pooled,
}


def series(people: int) -> None:
    """Rank simulated series, after calibrations of several kinds."""
    print(f"\n{'simulated, 38 of 400':44}{HEADER}")
    for title, calibrated in CALIBRATIONS.items():
        table: dict[int, list[list[float]]] = {1: [], 3: []}
        for seed in range(people):
            rng = np.random.default_rng(seed)
            model = calibrated(seed)
            viewer = Viewer(seed, model, wanted := some_wanted(400, 38, rng))
            for showings in (1, 2, 3):
                viewer.see(evenly(400, 1, rng))
                table.get(showings, []).append(marks(viewer.ranker.showings(), wanted))
        for showings, rows in table.items():
            show(f"{title}, shown {showings}x", rows)


def planned(people: int) -> None:
    """Spend three showings a picture evenly, or as planned in series of 100."""
    print(f"\n{'simulated, 38 of 400, 1,200 flashes':44}{HEADER}")
    table: dict[str, list[list[float]]] = {"even": [], "planned": []}
    left: dict[str, list[tuple[float, int]]] = {"even": [], "planned": []}
    for seed in range(people):
        rng = np.random.default_rng(seed)
        model, wanted = fitted([simulate_recording("rsvp", 120, seed=seed)]), some_wanted(400, 38, rng)
        for name in table:
            viewer, rounds = Viewer(seed, model, wanted), evenly(400, 3, rng).reshape(-1, 100)
            standing = viewer.ranker.standing()
            for even in rounds:
                standing = viewer.see(
                    even if name == "even" else np.array(viewer.ranker.plan(standing, 100, PACE, seed))
                )
            table[name].append(marks(viewer.ranker.showings(), wanted))
            left[name].append((standing.not_found, np.sum(wanted & (standing.probabilities < 0.9))))
    for name, rows in table.items():
        show(name, rows)
        print("    targets not found: {:.1f} said, {:.1f} true".format(*np.mean(left[name], axis=0)))


def size() -> None:
    """Time a ranking of 100,000 pictures."""
    print("\n100,000 pictures, in seconds of one core")
    rng = np.random.default_rng(0)
    wanted = some_wanted(100_000, 2000, rng)
    for showings in (1, 3):
        items = evenly(len(wanted), showings, rng)
        noise = np.convolve(rng.standard_normal(len(items)), [0.95, 0.3], "same")
        scores = noise + 2 * np.convolve(wanted[items - 1], [0.285, 1, 0.285], "same")
        start = time.process_time()
        standing = rank(Showings(PACE * np.arange(len(items)), items, scores, 2.0, 0.6), len(wanted))
        ranked = time.process_time()
        plan(standing, items, 100, PACE, rng)
        print(
            f"  shown {showings}x: {ranked - start:.1f} to rank, {time.process_time() - ranked:.2f} to plan "
            f"100 flashes; count {standing.targets / wanted.sum():.2f}"
        )


def main() -> None:
    """Run the parts that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path, nargs="?")
    parser.add_argument("--people", type=int, default=10)
    parser.add_argument("--only", nargs="+", default=["real", "series", "planned", "size"])
    given = parser.parse_args()
    if "real" in given.only and given.corpus:
        real(given.corpus)
    for part in (series, planned):
        if part.__name__ in given.only:
            part(given.people)
    if "size" in given.only:
        size()


if __name__ == "__main__":
    main()
