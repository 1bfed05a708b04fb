"""Whether the stated confidence is true: probabilities, AUC intervals and selections.

    python benchmarks/confidence.py CORPUS [--detector NAME] [--people N] [--only PART...]

CORPUS holds ``speller/PERSON/run{1,2}_raw.fif`` and ``digits/PERSON/run1_raw.fif``. Models are fitted
and recordings scored by the code behind `calibrate` and `select`.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.results import Boundary, Result
from bci_online.core.settings import CalibrationSettings, SelectionSettings, SessionSettings
from bci_online.engine.selector import Selection, Selector
from bci_online.engine.typewriter import Typewriter
from bci_online.pipeline.epochs import Epochs, cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.scoring import score_recording
from bci_online.pipeline.selection import select_recording
from bci_online.pipeline.words import make_keyboard
from bci_online.sources.files import load_recording
from bci_online.sources.simulator import SPELLER_ITEMS, simulate_recording
from calibration.evaluation.assess import trend
from calibration.evaluation.metrics import auc, expected_calibration_error
from calibration.registry import DEFAULT_DETECTOR

Outputs = Sequence[Result | Boundary]
Rows = dict[str, list[Selection]]

GRID, DIGITS = SelectionSettings(grid="6x6"), SelectionSettings(items=9)
KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,'12345<"
ENGLISH = SelectionSettings(grid="6x6", keys=KEYS, language="en")
PRIORS = {"flat": GRID, "language": ENGLISH, "attending": ENGLISH.model_copy(update={"attending": True})}
LEARNERS = {
    "fixed": GRID,
    "learning": GRID.model_copy(update={"learn": True}),
    "with language": ENGLISH.model_copy(update={"learn": True}),
}
SENTENCES = ("PLEASE_OPEN_THE_WINDOW.", "I'M_COLD,_FETCH_A_BLANKET.", "WHEN_IS_MY_SISTER_COMING_")
NONSENSE, NUMBERS, DELETES = "QATAR_THX_ZBYSZEK_WQJ_", "42_1315_", "TH<O_BE<Y_<"
REPEATS = 10
LETTER_SECONDS = 23.5  # The simulator's 15 rounds and its pause.


def choices(outputs: Outputs, model: Model, settings: SelectionSettings) -> list[Selection]:
    """Return the selections that `select` would print."""
    keyboard = make_keyboard(settings)
    selector = Selector(settings, Typewriter(keyboard) if keyboard else None)
    return [row for output in outputs for row in selector.add(output, model.evidence)] + selector.finish()


def flashes(outputs: Outputs) -> list[Result]:
    """Return the results among the outputs."""
    return [output for output in outputs if isinstance(output, Result)]


def recoded(outputs: Outputs, order: Iterable[int]) -> Outputs:
    """Give each flash the code of another, so that the EEG attends to no item."""
    stimuli = [result.stimulus._replace(kind="flash") for result in flashes(outputs)]
    moved = (stimuli[k] for k in order)
    return [o._replace(stimulus=next(moved)) if isinstance(o, Result) else o for o in outputs]


def scrambled(outputs: Outputs, per_round: int, rng: np.random.Generator) -> Outputs:
    """Shuffle the codes within each round."""
    positions = np.arange(len(flashes(outputs)))
    return recoded(outputs, np.argsort(positions // per_round + rng.random(len(positions))))


def show(title: str, table: Rows) -> None:
    """Print how each set of selections went."""
    print(f"\n{title:34}{'selections':>11}{'right':>7}{'decided':>9}{'and right':>11}{'flashes':>9}")
    for name, rows in sorted(table.items()):
        right, decided = (
            np.array(v) for v in zip(*((r.item == r.truth, r.decided) for r in rows), strict=True)
        )
        marks = (right.sum(), (right & decided).sum()) if any(r.truth for r in rows) else ("-", "-")
        mean = np.mean([row.flashes for row in rows])
        print(f"  {name:32}{len(rows):11}{marks[0]:>7}{decided.sum():9}{marks[1]:>11}{mean:9.1f}")


def speller(corpus: Path, settings: SessionSettings) -> None:
    """Calibrate on each run and test on the other."""
    table, rng = defaultdict(list), np.random.default_rng(0)
    print(f"\n{'speller, calibrated on':26}AUC (interval)        other run's AUC, calibration error")
    for person in sorted(corpus.glob("speller/*/")):
        runs = [load_recording(path, settings) for path in sorted(person.glob("run*_raw.fif"))]
        for k, (train, test) in enumerate((runs, runs[::-1]), 1):
            model = calibrate(cut_recordings([train], settings), settings).model
            outputs, quality = score_recording(test, model, settings), model.info.quality
            y, stated = np.array([(r.stimulus.label, r.probability) for r in flashes(outputs)]).T
            print(
                f"  {person.name + f' run {k}':24}{quality.auc:.3f} {np.round(quality.auc_interval, 2)!s:16}"
                f"{auc(y, stated):.3f}  {expected_calibration_error(y, stated):.3f}"
            )
            rows = choices(outputs, model, GRID)
            table[person.name] += rows
            table["all"] += rows
            for repeat in range(1, REPEATS + 1):
                shifted = recoded(outputs, np.roll(np.arange(len(y)), 24 * repeat))
                table["with codes shifted"] += choices(shifted, model, GRID)
                table["with codes scrambled"] += choices(scrambled(outputs, 12, rng), model, GRID)
    show("speller", table)


def digits(corpus: Path, settings: SessionSettings) -> None:
    """Test each person with a model of all the others."""
    table, rng = defaultdict(list), np.random.default_rng(0)
    people = [load_recording(path, settings) for path in sorted(corpus.glob("digits/*/run*_raw.fif"))]
    for person in people:
        others = [other for other in people if other is not person]
        model = calibrate(cut_recordings(others, settings), settings).model
        outputs = score_recording(person, model, settings)
        table["all"] += choices(outputs, model, DIGITS)
        for _ in range(REPEATS):
            table["with codes scrambled"] += choices(scrambled(outputs, 1000, rng), model, DIGITS)
    show("digits", table)


def simulated(n_people: int, settings: SessionSettings) -> None:
    """Calibrate each simulated person on five letters, then spell twenty, and attend to nothing for ten."""
    table = defaultdict(list)
    for seed in range(n_people):
        amplitude = (0.4, 0.7, 1.0)[seed % 3]
        person = {"seed": seed, "amplitude": amplitude, "rounds": 15, "rate": 128, "text": "QUICKBROWN1FOX9"}
        recording = simulate_recording("speller", 25 * LETTER_SECONDS + 1, **person)
        epochs = cut_recordings([recording], settings)
        model = calibrate(epochs.take(np.arange(900)), settings).model
        rows = choices(score_recording(recording, model, settings), model, GRID)[5:]
        table[f"response size {amplitude}"] += rows
        idle = simulate_recording(
            "speller", 15 * LETTER_SECONDS + 1, labelled=False, attending=False, **person
        )
        table["attending to nothing"] += choices(score_recording(idle, model, settings), model, GRID)[5:]
    show("simulated", table)


def typing(n_people: int, settings: SessionSettings) -> None:
    """Calibrate each simulated person on five letters, and type with each kind of prior."""
    table = defaultdict(list)
    for seed in range(n_people):
        person = {"seed": seed, "amplitude": (0.7, 1.0)[seed % 2], "rounds": 15, "rate": 128}
        sentence, keys = SENTENCES[seed % len(SENTENCES)], "ABCDE"
        parts = {
            "a sentence": sentence,
            "names and nonsense": NONSENSE,
            "numbers": NUMBERS,
            "delete": DELETES,
        }
        recording = _spelling(keys + "".join(parts.values()), **person)
        model = calibrate(cut_recordings([recording], settings).take(np.arange(900)), settings).model
        letters = typed = _letters(score_recording(recording, model, settings))[len(keys) :]
        for name, text in parts.items():
            outputs = [output for letter in letters[: len(text)] for output in letter]
            letters = letters[len(text) :]
            for prior, wanted in PRIORS.items():
                rows = choices(outputs, model, wanted)
                table[f"{name}, {prior}"] += [r for r in rows if name != "delete" or r.truth == len(KEYS)]
        away = _spelling("A" * 10, labelled=False, attending=False, **person)
        idle = _letters(score_recording(away, model, settings))
        mixed = [o for k, letter in enumerate(idle) for o in (*typed[2 * k], *typed[2 * k + 1], *letter)]
        table["looking away, language"] += choices(mixed, model, PRIORS["language"])[2::3]
    show("typing", table)


def learning(n_people: int, settings: SessionSettings) -> None:
    """Calibrate each simulated person on one letter, and type twelve more, with and without learning."""
    table = defaultdict(list)
    for seed in range(n_people):
        amplitude, keys = (0.7, 1.0)[seed % 2], SENTENCES[seed % len(SENTENCES)][:12]
        recording = _spelling(f"Q{keys}", seed=seed, amplitude=amplitude, rounds=15, rate=128)
        model = calibrate(cut_recordings([recording], settings).take(np.arange(180)), settings).model
        rest = replace(recording, markers=recording.markers[181:])
        for name, wanted in LEARNERS.items():
            run = select_recording(rest, model, settings.model_copy(update={"selection": wanted}))
            table[f"response {amplitude}, {name}"] += run.selections
    show("after one letter", table)


def quick(corpus: Path, settings: SessionSettings) -> None:
    """Calibrate each real speller on a run's first letter, and choose the other nine with no language."""
    table = defaultdict(list)
    for person in sorted(corpus.glob("speller/*/")):
        runs = [load_recording(path, settings) for path in sorted(person.glob("run*_raw.fif"))]
        for first, second in (runs, runs[::-1]):
            start = calibrate(cut_recordings([first], settings).take(np.arange(180)), settings).model
            next_letter = [n for n, marker in enumerate(first.markers) if marker.text == "select"][1]
            for name in ("fixed", "learning"):
                model, wanted = start, settings.model_copy(update={"selection": LEARNERS[name]})
                for recording in (replace(first, markers=first.markers[next_letter:]), second):
                    run = select_recording(recording, model, wanted)
                    model = run.model
                    table[f"{person.name}, {name}"] += run.selections
    show("real, after one letter", table)


def _spelling(keys: str, **person: Any) -> Recording:
    text = "".join(SPELLER_ITEMS[KEYS.index(key)] for key in keys)
    return simulate_recording("speller", len(keys) * LETTER_SECONDS + 1.5, text=text, **person)


def _letters(outputs: Outputs) -> list[Outputs]:
    starts = [k for k, output in enumerate(outputs) if isinstance(output, Boundary)]
    return [outputs[a:b] for a, b in pairwise([*starts, len(outputs)]) if b > a + 1]


def intervals(corpus: Path, settings: SessionSettings) -> None:
    """Calibrate on a stretch of each person's epochs, and hold the interval and trend against the rest."""
    covered, gains = [], defaultdict(list)
    for folder in sorted(f for f in corpus.glob("*/*/") if f.parent.name != "digits"):
        runs = [load_recording(path, settings) for path in sorted(folder.glob("run*_raw.fif"))]
        epochs = cut_recordings(runs, settings)
        for size in (n for n in (120, 240, 480) if 2 * n + 200 < len(epochs.y)):
            for start in np.linspace(0, len(epochs.y) - 2 * size, 3).astype(int):
                inside, verdict, gain = _stretch(epochs, start, size, settings)
                covered.append(inside)
                gains[verdict].append(gain)
    print(f"\nThe interval held the AUC on other epochs in {sum(covered)} of {len(covered)} calibrations.")
    for verdict, found in gains.items():
        print(f"  still_improving={verdict}: {len(found)} times; twice the trials added {np.mean(found):.3f}")


def _stretch(
    epochs: Epochs, start: int, size: int, settings: SessionSettings
) -> tuple[bool, bool | None, float]:
    rest = np.r_[: max(0, start - 10), start + 2 * size + 10 : len(epochs.y)]
    twice = epochs.take(np.arange(start, start + 2 * size))
    twice.groups[:] = 0  # As in one live calibration.
    own = twice.take(np.arange(size))
    fit, later = calibrate(own, settings), calibrate(twice, settings)
    now, then = (auc(epochs.y[rest], f.detector.decision_function(epochs.X[rest])) for f in (fit, later))
    verdict = trend(fit.trainer, own.X, own.y, own.onsets, own.duration, fit.assessment).still_improving
    return fit.assessment.interval[0] <= now <= fit.assessment.interval[1], verdict, then - now


def main() -> None:
    """Run the parts that were asked for."""
    simulations = {"simulated": simulated, "typing": typing, "learning": learning}
    parts = {"speller": speller, "digits": digits, "intervals": intervals, "quick": quick, **simulations}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--detector", default=DEFAULT_DETECTOR)
    parser.add_argument("--people", type=int, default=30, help="how many to simulate")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    if set(args.only) - set(simulations) and not any(args.corpus.glob("*/*/run*_raw.fif")):
        parser.error(f"{args.corpus} holds no SET/PERSON/run*_raw.fif")
    settings = SessionSettings(calibration=CalibrationSettings(detector=args.detector))
    for name in args.only:
        parts[name](args.people if name in simulations else args.corpus, settings)


if __name__ == "__main__":
    main()
