"""False alarms of the health checks on real EEG, and how soon they notice a fault.

    python benchmarks/health.py CORPUS [CORPUS...]

A model is fitted on each run and watched on every other run of that folder; a lone run is halved. Faults
begin 40 s into the next run, for the people whose model has an AUC of 0.8 or more.
The digits are too short to take part.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.settings import SelectionSettings, SessionSettings
from bci_online.engine.selector import Selector
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.pipeline.health.offline import Spell
from bci_online.pipeline.scoring import ScoringRun
from bci_online.sources.files import load_recording

FAULT_START = 40.0
SETTINGS = SessionSettings()


def runs_of(folder: Path) -> list[Recording]:
    """Return a folder's runs, or the two halves of its only one."""
    runs = [load_recording(path) for path in sorted(folder.glob("run*_raw.fif"))]
    if len(runs) != 1:
        return runs
    markers = runs[0].markers
    return [
        replace(runs[0], markers=half)
        for half in (markers[: len(markers) // 2], markers[len(markers) // 2 :])
    ]


def watch(recording: Recording, model: Model, grid: str | None) -> dict[str, Spell]:
    """Score a recording, and return the faults that were seen."""
    selection = SelectionSettings(grid=grid) if grid else None
    selector = Selector(selection) if selection else None
    run = ScoringRun(recording, model, SessionSettings(selection=selection))
    for output in run:
        for choice in selector.add(output, model.evidence) if selector else ():
            run.health.add(choice)
    return {fault: spell for fault, spell in run.health.spells.items() if spell.stimuli}


def _signal(change: Callable[[np.ndarray], np.ndarray]) -> Callable[[Recording, float], Recording]:
    def fault(recording: Recording, start: float) -> Recording:
        samples, late = recording.samples - np.median(recording.samples, axis=0), recording.stamps >= start
        samples[late] = change(samples[late])
        return replace(recording, samples=samples)

    return fault


def _late(recording: Recording, start: float) -> Recording:
    return replace(
        recording, markers=[m._replace(time=m.time + 0.3 * (m.time > start)) for m in recording.markers]
    )


def _swapped(recording: Recording, start: float) -> Recording:
    def other(text: str) -> str:
        return text.removeprefix("non") if text.startswith("non") else text.replace("target", "nontarget")

    markers = [m._replace(text=other(m.text)) if m.time > start else m for m in recording.markers]
    return replace(recording, markers=markers)


FAULTS = {
    "electrodes reversed": _signal(lambda x: x[:, ::-1]),
    "first and last plugs swapped": _signal(lambda x: x[:, [-1, *range(1, x.shape[1] - 1), 0]]),
    "30 uV of noise for the person": _signal(lambda x: np.random.default_rng(0).normal(0, 30, x.shape)),
    "markers 300 ms late": _late,
    "labels swapped": _swapped,
}


def delays(recording: Recording, model: Model, grid: str | None) -> Iterator[tuple[str, str, float]]:
    """Yield a fault, a check that noticed it, and the seconds or the stimuli until it did."""
    start = recording.markers[0].time + FAULT_START
    for name, spoil in FAULTS.items():
        spells = watch(spoil(recording, start), model, grid)
        if spell := spells.get("background"):
            yield name, "background", spell.start - start
        if spell := spells.get("response"):
            yield name, "response", sum(start < marker.time <= spell.start for marker in recording.markers)
            if "Set the markers" in spell.warning:
                yield name, "offset", float(spell.warning.partition("`offset` to ")[2].partition(",")[0])


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpora", type=Path, nargs="+")
    folders = [folder for corpus in parser.parse_args().corpora for folder in sorted(corpus.glob("*/*/"))]
    runs = {f: found for f in folders if f.parent.name != "digits" and (found := runs_of(f))}
    models = {f: [calibrate(cut_recordings([r], SETTINGS), SETTINGS).model for r in runs[f]] for f in runs}
    pairs: dict[str, Counter[str]] = defaultdict(Counter)
    found: dict[tuple[str, str], list[float]] = defaultdict(list)
    people = 0
    for folder in runs:
        grid = "6x6" if folder.parent.name == "speller" else None
        cases = [
            ("same day", models[folder][a], runs[folder][b])
            for a, b in permutations(range(len(runs[folder])), 2)
        ]
        for other in runs:
            if other != folder and other.parent == folder.parent:
                kind = "another day" if "day" in other.name else "another person"
                cases.append((kind, models[folder][0], runs[other][1]))
        for kind, model, recording in cases:
            spells = watch(recording, model, grid)
            pairs[kind].update(["pairs", *spells, *["any"] * bool(spells)])
            if spells and kind != "another person":
                print(f"{folder.parent.name}/{folder.name}, {kind}: {[s.warning for s in spells.values()]}")
        if models[folder][0].info.quality.auc >= 0.8:
            people += 1
            for name, check, delay in delays(runs[folder][1], models[folder][0], grid):
                found[name, check].append(delay)
    print("\n| Model from | Pairs | Any warning | Background | AUC | Decisions |\n|---|--:|--:|--:|--:|--:|")
    for kind, counts in pairs.items():
        print(
            "|",
            kind,
            *(f"| {counts[key]}" for key in ("pairs", "any", "background", "response", "decisions")),
            "|",
        )
    print(f"\n| Fault, in {people} people | Background (s) | AUC (stimuli) | Offset suggested (s) |")
    print("|---|--:|--:|--:|")
    for name in FAULTS:
        print(
            "|",
            name,
            *(f"| {_summary(found[name, check])}" for check in ("background", "response", "offset")),
            "|",
        )


def _summary(values: list[float]) -> str:
    return (
        f"{len(values)}: {np.median(values):.3g} ({min(values):.3g} to {max(values):.3g})" if values else "0"
    )


if __name__ == "__main__":
    main()
