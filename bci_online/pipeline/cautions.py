"""Warnings about results that would otherwise look better, or more complete, than they are."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bci_online.core.events import sense
from bci_online.core.events.interpreter import Reading
from bci_online.core.events.proposal import propose
from bci_online.core.events.rules import Rules
from bci_online.core.events.survey import described
from bci_online.core.fingerprints import from_reference
from bci_online.core.model import Model
from bci_online.core.notices import Notice
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.pipeline.shared_trials import compared_channels, fingerprint, shared_with
from calibration.evaluation.metrics import auc

_MOST_TARGETS_PER_NONTARGET = 2
_MOST_UNSCORED_SHARE = 0.1


def stimulus_warnings(
    recording: Recording, readings: Sequence[Reading], rules: Rules, selecting: bool = False
) -> list[str]:
    """Return what is wrong with a recording's stimuli, and which markers were not understood."""
    found = [
        Notice(text + (_likeliest(readings) if text.code == "counted_twice" else ""), text.code)
        for text in sense.check(readings, rules, selecting)
    ]
    if unknown := sense.unknown(readings):
        remedy = "If any are stimuli, name them with --target and --nontarget."
        found.append(Notice(f"{unknown} {remedy}", "markers"))
    return [Notice(f"{recording.name}: {text}", text.code) for text in found]


def markers_found(readings: Sequence[Reading]) -> str:
    """List a recording's events for a refusal, with the remedy."""
    if not readings:
        return "It has no markers at all: record the marker stream too, or name the trigger channel."
    return (
        f"{described(reading.marker for reading in readings)} Say which are which with --target and "
        f"--nontarget, or in the config.{_likeliest(readings)}"
    )


def _likeliest(readings: Sequence[Reading]) -> str:
    return f" The likeliest rule: {proposal}." if (proposal := propose(readings)) else ""


def preprocessing(recording: Recording, band: tuple[float, float]) -> list[str]:
    """Return a warning if a calibration's samples have been changed in a way that the model cannot repeat."""
    low, high = recording.passband
    done = ["given a new reference"] if recording.rereferenced else []
    if low > band[0] or high < band[1]:  # A wider filter changes little of what the model sees.
        done.append(f"filtered to {low:g}-{high:g} Hz")
    if not done:
        return []
    return [
        f"{recording.name} has been {' and '.join(done)}, which a model cannot repeat on a live stream. "
        "Unless the stream arrives like that too, calibrate on the EEG as it was recorded."
    ]


def swapped_labels(labels: np.ndarray) -> list[str]:
    """Return a warning if targets far outnumber non-targets."""
    targets, nontargets = int(np.sum(labels == 1)), int(np.sum(labels == 0))
    if not nontargets or targets <= _MOST_TARGETS_PER_NONTARGET * nontargets:
        return []
    return [
        f"There are {targets} targets and only {nontargets} non-targets, but targets are usually the rare "
        "class. Check that the target and non-target markers are not swapped."
    ]


def scoring_warnings(recording: Recording, model: Model, results: Sequence[Result]) -> list[str]:
    """Return what the user must know about a recording's results as a whole."""
    scored = [result for result in results if result.status == "ok"]
    return [
        *swapped_labels(np.array([result.stimulus.label for result in scored])),
        *(_fitted_on(recording, model, scored) if scored else ()),
    ]


def result_warnings(results: Sequence[Result]) -> list[str]:
    """Return the commonest warnings of single results, and one more if many stimuli have no score."""
    counts = Counter(result.warning for result in results if result.warning)
    warnings = [f"For {n} of the {len(results)} results: {text}." for text, n in counts.most_common(5)]
    lost = Counter(result.status for result in results if result.status not in ("ok", "excluded"))
    if lost.total() > _MOST_UNSCORED_SHARE * len(results):
        reasons = ", ".join(f"{n} {status}" for status, n in lost.most_common())
        warnings.append(
            f"{lost.total()} of {len(results)} stimuli have no score: {reasons}. Check the recording."
        )
    return warnings


def labelled_auc(results: Sequence[Result]) -> float | None:
    """Return the AUC of the results that have a score and a label, if both classes are among them."""
    known = [
        (r.stimulus.label, r.score) for r in results if r.score is not None and r.stimulus.label is not None
    ]
    labels, scores = np.array(known, float).reshape(-1, 2).T
    return auc(labels.astype(int), scores) if 0 < labels.sum() < len(labels) else None


def _fitted_on(recording: Recording, model: Model, scored: Sequence[Result]) -> list[str]:
    if known := from_reference(model.reference):
        trials = fingerprint(recording, scored, compared_channels(model.info.channels, known))
        count = shared_with(trials, known).sum()
        finding = f"was fitted on {count} of these {len(scored)} trials" if count else None
    else:
        finding = "seems to have been fitted on it" if _seems_fitted_on(recording, model, scored) else None
    if finding is None:
        return []
    return [
        f"{recording.name}: the model {finding}, so the results are better than new EEG will give. "
        f"Its cross-validated AUC is {model.info.quality.auc:.3f}. Test it on another recording."
    ]


def _seems_fitted_on(recording: Recording, model: Model, scored: Sequence[Result]) -> bool:
    """Judge a model without fingerprints by its counts, and by its source's name or too good a result."""
    quality, labels = model.info.quality, Counter(result.stimulus.label for result in scored)
    if (labels[1], labels[0]) != (quality.targets, quality.nontargets):
        return False
    found = labelled_auc(scored) or 0
    named = recording.name in model.info.provenance.sources
    return found > (quality.auc if named else quality.auc_interval[1])
