"""Warnings about results that would otherwise look better, or more complete, than they are."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bci_online.core.fingerprints import from_reference
from bci_online.core.layout import listed
from bci_online.core.markers import MarkerMap, MarkerTranslator, marker_key
from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.pipeline.shared_trials import compared_channels, fingerprint, shared_with
from calibration.evaluation.metrics import auc

_MOST_TARGETS_PER_NONTARGET = 2
_MOST_UNSCORED_SHARE = 0.1

# What file formats, the Unity sender and our stimulus page write for themselves, as `marker_key` folds it.
_HOUSEKEEPING = re.compile(
    r"0?|(bad|edge)([_-].*)?|(bad|edge)?boundary|(newsegment|syncstatus).*|recording(starts|ends)"
    r"|trial(ends|ended)|p300singleflash(begins|ends)|trainingcomplete|trainclassifier|updateclassifier"
    r"|dropped-frames/.*"
)
_OPENVIBE_CODES = (range(768, 1024), range(32769, 33536))  # GDF's events; OpenViBE's stimulations and labels.


def unknown_markers(recording: Recording, markers: MarkerMap) -> list[str]:
    """Return a warning that counts and names the markers that were not understood, if there are any."""
    translate = MarkerTranslator(markers)
    passed_over = Counter(marker.text for marker in recording.markers if translate(marker) is None)
    unknown = [(text, n) for text, n in passed_over.most_common() if not _is_explained(text, markers)]
    if not unknown:
        return []
    names = listed([f"{text[:40]!r} ({n})" for text, n in unknown], 8)
    return [
        f"{recording.name}: {sum(n for _, n in unknown)} of {len(recording.markers)} markers were not "
        f"understood, and were ignored: {names}. If any are stimuli, name them with --target and --nontarget."
    ]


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


def scoring_warnings(
    recording: Recording, model: Model, markers: MarkerMap, results: Sequence[Result]
) -> list[str]:
    """Return what the user must know about a recording's results as a whole. `markers` are the user's."""
    scored = [result for result in results if result.status == "ok"]
    return [
        *unknown_markers(recording, model.markers_under(markers)),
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


def _is_explained(text: str, markers: MarkerMap) -> bool:
    key = marker_key(text)
    if markers.dialect == "openvibe" and re.fullmatch("[0-9]{3,5}", key):
        return any(int(key) in codes for codes in _OPENVIBE_CODES)
    return bool(_HOUSEKEEPING.fullmatch(key)) or text.startswith("BAD")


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
