"""How fast stand-ins type, with the flashes, the words on offer and the deletes that their own EEG brings.

    python benchmarks/closed_loop.py [FOLDER...] [--order rows planned] [--set KEY=JSON...] [--idle]

Each FOLDER is a person, with ``run1_raw.fif`` and ``run2_raw.fif`` of a speller. Without one, people are
simulated. A model is calibrated on one run, the stand-in is made of the other, and then they change places.
A run types one sentence in both ways. Each run has another sentence, and starts elsewhere in the EEG.

The stand-in takes a word when it is on offer, and deletes whatever is wrong. Characters a minute count what
is right in the end, over every flash shown and a pause of 2 s for each selection. This uses the engine and
the selector of a session, without LSL or HTTP, and so runs many times faster than real time.

Figures with ``learn=true`` are far too good, since a model can learn EEG that repeats.
"""

import argparse
import json
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import numpy as np
from stand_in import StandIn

from bci_online.core.markers import Cue, Marker, parse_marker
from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import CalibrationSettings, SelectionSettings, SessionSettings
from bci_online.engine.engine import ScoringPlan
from bci_online.engine.selector import Selection
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.learning import Learning
from bci_online.pipeline.scoring import make_engine, score_recording
from bci_online.pipeline.selection import SelectionOwner
from bci_online.sources.files import load_recording
from bci_online.sources.simulator import simulate_recording
from bci_online.storage.model_file import load_model, save_model

KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,?!'-:;<"
KEYBOARD = {"grid": "7x6", "keys": KEYS, "suggestions": 6, "language": "en", "max_flashes": 195}
SENTENCES = (
    "PLEASE OPEN THE WINDOW AND BRING ME A GLASS OF COLD WATER",
    "MY BROTHER IS COMING ON SUNDAY WITH HIS TWO CHILDREN",
    "I SLEPT BADLY BECAUSE THE PILLOW WAS TOO HIGH",
    "COULD YOU ASK THE DOCTOR WHETHER I MAY GO HOME SOON",
    "WE WATCHED AN OLD FILM ABOUT SAILORS LAST NIGHT",
    "TELL MARTA THAT THE SOUP NEEDS A LITTLE MORE SALT",
)
PAUSE_SECONDS = 2.0
IDLE_SELECTIONS = 30
SETTINGS = SessionSettings(calibration=CalibrationSettings(early=True))

Flashes = Iterator[tuple[tuple[int, ...], str]]


class Sitting:
    """A stand-in before a grid, with the engine and the selector that read them."""

    def __init__(self, person: StandIn, model: Model, settings: SelectionSettings, seed: int) -> None:
        self.person, self.model, self.settings = person, model, settings
        self.rng = np.random.default_rng(seed)
        self.owner = SelectionOwner()
        self.owner.rng = self.rng
        self.owner.use(settings, patient=True)
        self.typewriter = self.owner.typewriter
        self.shown = 0
        recording = person.recording
        plan = ScoringPlan.of(model, recording.layout)
        self._engine = make_engine(recording, plan, SETTINGS, keep_epochs=settings.learn)
        self._learning = Learning.starting(model)
        self._responses: list[tuple[int, np.ndarray]] = []
        self.sample = int(self.rng.integers(len(recording.samples)))
        self._wait(5.0)

    def rows(self) -> Flashes:
        """Yield the columns and rows in shuffled rounds, none twice running."""
        grid = np.arange(1, self.settings.n_items + 1).reshape(self.settings.shape or ())
        lines, last = [tuple(line) for line in (*grid.T, *grid)], -1
        while True:
            if (codes := self.rng.permutation(len(lines)))[0] != last:
                yield from ((lines[code], f"flash/{code + 1}") for code in codes)
                last = codes[-1]

    def planned(self, pace: float | None = None) -> Flashes:
        """Yield what the service would plan, by default for the pace of the recording."""
        for k in count():
            yield from self.owner.flashes(1, pace or self.person.pace, k == 0, self.model.evidence)

    def _send(self, time: float, text: str) -> None:
        if stimulus := parse_marker(text):
            self._engine.add(Cue(Marker(time, text), stimulus))

    def choose(self, item: int | None, flashes: Flashes) -> Selection:
        """Look at an item, or at none, until there is a selection. Each flash is fetched one flash ahead."""
        times, chosen = self.person.flash_samples(self.sample), []
        at, (items, marker) = next(times), next(flashes)
        self._send((at - 1) / self.person.rate, "select")
        while not chosen:
            self.show(at, items, marker, item)
            at, (items, marker) = next(times), next(flashes)
            chosen = self.play(at)
        self._wait(PAUSE_SECONDS)
        self._learn()
        return chosen[0]

    def show(self, at: int, items: tuple[int, ...], marker: str, attended: int | None) -> None:
        """Flash at a sample. The stand-in responds if the attended item is among those shown."""
        self._send(at / self.person.rate, marker)
        self.shown += 1
        if attended in items:
            since = at - self._responses[-1][0] if self._responses else 1e9
            self._responses = [*self._responses[-12:], (at, self.person.response(since))]

    def _learn(self) -> None:
        if finished := self._learning.instructive(self.owner.take_finished()):
            self._learning = self._learning.after(finished)
            self.model = self._learning.model
            self._engine.use(ScoringPlan.of(self.model, self.person.recording.layout))
            self.owner.judge_again(self._learning.log_ratios())

    def _wait(self, seconds: float) -> None:
        self.play(self.sample + round(seconds * self.person.rate))

    def play(self, until: int) -> list[Selection]:
        """Let the EEG run up to a sample, and return any selection that it brings."""
        chosen = []
        while (start := self.sample) < until:
            self.sample = stop = min(until, start + int(self.person.rate))
            signal = self.person.signal(start, stop, self._responses)
            self._engine.push(signal, np.arange(start, stop) / self.person.rate)
            for output in self._engine.results():
                chosen += self.owner.add(output, self.model.evidence)
        return chosen


def wanted_item(sentence: str, text: str, words: list[str], settings: SelectionSettings) -> int:
    """Return the item, from 1, that brings `text` nearer to the sentence."""
    keys = settings.keys or ""
    if not sentence.startswith(text):
        return keys.index("<") + 1
    begun = text.rpartition(" ")[2]
    word = sentence[len(text) - len(begun) :].partition(" ")[0]
    if word in words and word != begun:
        return settings.n_items - len(words) + words.index(word) + 1
    return keys.index(sentence[len(text)].replace(" ", "_")) + 1


def type_sentence(sitting: Sitting, order: Callable[[Sitting], Flashes], sentence: str) -> Counter[str]:
    """Type a sentence, or with none attend to nothing, and count. It ends at two selections a letter."""
    counts: Counter[str] = Counter()
    while True:
        typed = sitting.typewriter.typed()
        text, words = typed.text.upper(), [word.upper() for word in typed.suggestions]
        most = 2 * len(sentence) if sentence else IDLE_SELECTIONS
        if (sentence and text.rstrip() == sentence) or counts["selections"] == most:
            break
        item = wanted_item(sentence, text, words, sitting.settings) if sentence else None
        choice = sitting.choose(item, order(sitting))
        wrongly = int(choice.decided and choice.item != item)
        counts.update(selections=1, flashes=choice.flashes, decided=int(choice.decided), wrongly=wrongly)
        counts.update({"doubt": choice.decided * (1 - choice.confidence)})
    seconds = sitting.shown * sitting.person.pace + counts["selections"] * PAUSE_SECONDS
    right = max(n for n in range(len(text) + 1) if sentence.startswith(text[:n]))
    counts.update({"right": right, "seconds": seconds})
    return counts


def look_away(sitting: Sitting, order: Callable[[Sitting], Flashes], sentence: str) -> Counter[str]:
    """Type a sentence, but look away after every second selection. Return the counts of those times alone."""
    counts: Counter[str] = Counter(seconds=1)
    for _ in range(IDLE_SELECTIONS // 2):
        for _ in range(2):
            if not sentence.startswith(text := sitting.typewriter.typed().text) or text == sentence:
                sitting.owner.replace_text("")
            typed = sitting.typewriter.typed()
            item = wanted_item(sentence, typed.text, [*typed.suggestions], sitting.settings)
            sitting.choose(item, order(sitting))
        choice = sitting.choose(None, order(sitting))
        counts.update(selections=1, flashes=choice.flashes, decided=choice.decided, wrongly=choice.decided)
    return counts


def prepare(runs: list[Recording], name: str, cache: Path | None) -> list[tuple[StandIn, Model]]:
    """Return the stand-in of each of two runs, with the model of the other."""
    pairs = []
    for k, (train, test) in enumerate((runs, runs[::-1])):
        kept = cache / f"{name}-{k}.model" if cache else None
        if kept and kept.exists():
            model = load_model(kept)
        else:
            model = calibrate(cut_recordings([train], SETTINGS), SETTINGS).model
            if kept:
                kept.parent.mkdir(parents=True, exist_ok=True)
                save_model(model, kept)
        results = [r for r in score_recording(test, model) if isinstance(r, Result)]
        onsets = np.round([r.time * test.layout.rate for r in results]).astype(int)
        pairs.append((StandIn(test, onsets, np.array([r.stimulus.label for r in results])), model))
    return pairs


def people(folders: list[Path]) -> Iterator[tuple[str, list[Recording]]]:
    """Yield each person's name and two runs."""
    for folder in folders:
        if len(paths := sorted(folder.glob("run*_raw.fif"))[:2]) < 2:
            raise SystemExit(f"{folder} does not hold two files named run*_raw.fif.")
        yield folder.name, [load_recording(path, SETTINGS) for path in paths]
    for size in () if folders else (1.0, 0.7):
        whole = simulate_recording("speller", 240, amplitude=size, rounds=15, text="QUICKBROWN")
        half = len(whole.stamps) // 2
        first = [marker for marker in whole.markers if marker.time < 119]
        second = [marker for marker in whole.markers if marker.time > 121]
        yield (
            f"simulated-{size}",
            [
                Recording(whole.layout, whole.samples[:half], whole.stamps[:half], first),
                Recording(whole.layout, whole.samples[half:], whole.stamps[half:], second),
            ],
        )


def describe(runs: list[Counter[str]]) -> str:
    """Return a table's cells: the mean rate with its standard error, and the other figures over all runs."""
    rates, total = [60 * run["right"] / run["seconds"] for run in runs], sum(runs, Counter())
    error = f" ± {np.std(rates, ddof=1) / np.sqrt(len(runs)):.1f}" if len(runs) > 1 else ""
    made = total["selections"]
    cost = f"{made / total['right']:.2f}" if total["right"] else "-"
    return (
        f"{np.mean(rates):.1f}{error} | {cost} | {total['flashes'] / made:.1f} | {made} | "
        f"{total['decided']} | {total['wrongly']} | {total['doubt']:.1f}"
    )


def main() -> None:
    """Print a line for each person and order."""
    orders = {"rows": Sitting.rows, "planned": Sitting.planned}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--order", nargs="+", choices=orders, default=list(orders))
    parser.add_argument("--runs", type=int, default=len(SENTENCES))
    parser.add_argument("--text", help="one sentence for all runs")
    parser.add_argument("--set", nargs="+", default=[], metavar="KEY=JSON", help="selection settings")
    otherwise = parser.add_mutually_exclusive_group()
    otherwise.add_argument("--idle", action="store_true", help="attend to nothing")
    otherwise.add_argument("--away", action="store_true", help="count only the looks away between letters")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the models")
    args = parser.parse_args()
    given = {key: json.loads(value) for key, value in (pair.split("=", 1) for pair in args.set)}
    settings = SelectionSettings(**KEYBOARD | given)
    print(
        "| Person | Order | Characters a minute | Selections a character | Flashes a selection | Selections "
        "| Decided | Wrongly | Expected wrongly |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    for name, recordings in people(args.folders):
        pairs = prepare(recordings, name, args.cache)
        for order in args.order:
            runs = []
            for run in range(args.runs):
                sentence = "" if args.idle else (args.text or SENTENCES[run % len(SENTENCES)]).upper()
                sittings = (Sitting(*pair, settings, seed=2 * run + k) for k, pair in enumerate(pairs))
                task = look_away if args.away else type_sentence
                runs.append(sum((task(sitting, orders[order], sentence) for sitting in sittings), Counter()))
            print(f"| `{name}` | {order} | {describe(runs)} |", flush=True)


if __name__ == "__main__":
    main()
