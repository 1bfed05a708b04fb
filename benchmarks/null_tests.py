"""How often each p-value of `evaluate` is under 0.05 when nothing is there to be found.

    python benchmarks/null_tests.py [RECORDINGS]

The simulated epochs overlap, or not, and have heavy tails. The two detectors that are compared are equally
good: each matches the difference of the class means, in its own half of the channels.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.signal import lfilter

from calibration.evaluation.performance import Performance, measure, pool
from calibration.evaluation.response import response_test
from calibration.evaluation.schemes import Round, Timeline
from calibration.evaluation.significance import class_covariance_test, paired_p

RATE, N_TIMES, N_EPOCHS, N_PEOPLE = 32, 24, 320, 8
FIGURES = ("auc_p", "peirce_p", "accuracy_p")


def simulate(rng: np.random.Generator, step: int, response: float) -> tuple[np.ndarray, Timeline]:
    """Return epochs of four channels, `step` samples apart, whose background swells and fades."""
    length = N_EPOCHS * step + N_TIMES
    swell = np.exp(0.5 * np.repeat(rng.normal(size=length // RATE + 1), RATE)[:length])
    signal = lfilter([0.6], [1, -0.8], rng.normal(size=(4, length))) * swell
    y, samples = (
        (rng.random(N_EPOCHS) < 0.25).astype(int),
        step * np.arange(N_EPOCHS)[:, None] + np.arange(N_TIMES),
    )
    for window in samples[y == 1]:
        signal[:, window] += response * np.exp(-(((np.arange(N_TIMES) - 10) / 3) ** 2))
    return signal[:, samples].swapaxes(0, 1), Timeline(y, samples[:, 0] / RATE, N_TIMES / RATE)


def performance(X: np.ndarray, timeline: Timeline, rounds: list[Round]) -> Performance:
    """Test the matched filter in every fold."""
    rows, y = X.reshape(len(X), -1), timeline.y

    def scores(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        rest, targets = (rows[train[y[train] == label]].mean(axis=0) for label in (0, 1))
        return (rows[test] - (rest + targets) / 2) @ (targets - rest)

    return measure(
        timeline, [pool(y, [t for _, t in folds], [scores(*f) for f in folds]) for folds in rounds]
    )


def schemes(timeline: Timeline, rng: np.random.Generator) -> dict[str, list[Round]]:
    """Return the rounds of each scheme within a person. `sessions` has those of `split-half`."""
    return {
        "blocks": timeline.blocks(5),
        "curve": timeline.stretches(120, 4),
        "draws": timeline.draws((20, 60), 10, rng),
        "split-half": timeline.split_half(),
        "trials": timeline.trials(rng),
    }


def compare(X: np.ndarray, timeline: Timeline, rounds: list[Round]) -> list[float | None]:
    """Return the three p-values of the difference between the two detectors."""
    first, second = (performance(half, timeline, rounds).paired.T for half in np.split(X, 2, axis=1))
    return [paired_p(*both) for both in zip(first, second, strict=True)]


def compare_people(X: np.ndarray, timeline: Timeline) -> list[float | None]:
    """Return them for the mean of the scheme `people`, with each part of the recording as a person."""
    person = np.arange(len(X)) * N_PEOPLE // len(X)
    stages = [timeline.holdout(person != p, person == p) for p in range(N_PEOPLE)]
    found = [[performance(half, timeline, s) for s in stages if s] for half in np.split(X, 2, axis=1)]
    first, second = (np.array([(f.auc.value, f.peirce, f.accuracy.value) for f in each]).T for each in found)
    return [paired_p(*both) for both in zip(first, second, strict=True)]


def p_values(rng: np.random.Generator, step: int, response: float) -> Iterator[tuple[str, float | None]]:
    """Yield the name and the value of every p on one recording."""
    X, timeline = simulate(rng, step, response)
    found = {name: compare(X, timeline, rounds) for name, rounds in schemes(timeline, rng).items()}
    for scheme, values in (found | {"people, mean": compare_people(X, timeline)}).items():
        yield from ((f"{scheme}: {name}", p) for name, p in zip(FIGURES, values, strict=True))
    apart = timeline.separate()
    box = class_covariance_test(X[apart], timeline.y[apart], RATE)
    yield "box_m_p", box and box.p_value
    if not response:
        test = response_test(X, timeline.y, RATE, 0.0, timeline.onsets, n_randomisations=19)
        yield from (("response_p", test.p_value), ("response_held_out_p", test.held_out_p_value))


if __name__ == "__main__":
    count, generator = int(sys.argv[1]) if sys.argv[1:] else 100, np.random.default_rng(0)
    alarms: dict[str, dict[float, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for size, spacing, _ in product((0.0, 0.6), (6, 32), range(count // 2)):
        for label, p_value in p_values(generator, spacing, size):
            alarms[label][size].append(p_value is not None and p_value <= 0.05)
    print(f"Share of {count} recordings with p <= 0.05\n{'':26} no response  a response")
    for label, by_size in alarms.items():
        print(f"{label:26}", *(f"{np.mean(each):11.3f}" for each in by_size.values()))
