"""The function `evaluate`, and its result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

from bci_online.analysis.comparison import formats
from bci_online.analysis.comparison.cohorts import read_cohorts
from bci_online.analysis.comparison.fits import Outcome
from bci_online.analysis.comparison.request import Design, parse_candidates
from bci_online.analysis.comparison.runners import open_runner
from bci_online.analysis.comparison.study import Comparison, compare
from bci_online.analysis.comparison.summary import Row
from bci_online.api.progress import progress_bar
from bci_online.api.recordings import some
from bci_online.api.reporting import reporting
from bci_online.api.settings import (
    Configs,
    FileName,
    Names,
    Tables,
    as_list,
    configure,
    marker_names,
    split_names,
)
from bci_online.api.tables import Table, written
from bci_online.core.errors import RefusalError


class Evaluation(Table):
    """What `evaluate` returns: a list with a row for each person, stage and detector. It prints as a table.

    A row has the fields that docs/evaluate.md defines, such as ``person``, ``detector``, ``auc``,
    ``auc_low`` and ``auc_high``. The same names on the list give arrays, (n_rows,). With several people,
    the last rows are their means, and have the ``person`` None.

    Attributes
    ----------
    rows : list
        The rows, as a plain list.
    people : list
        For each person the ``name``, ``recordings``, ``channels``, ``window``, the numbers of ``targets``
        and ``nontargets``, and the tests that involve no detector.
    columns, warnings : tuple of str
        The fields of a row, and the warnings that were given.

    Examples
    --------
    >>> evaluation = bci_online.evaluate(raw, detectors=["robust-lmm", "svm"])
    >>> print(evaluation)
    >>> dict(zip(evaluation.detector, evaluation.auc))
    """

    def __init__(self, comparison: Comparison) -> None:
        super().__init__(comparison.rows, [field.name for field in fields(Row)], comparison.warnings)
        self._comparison, self.rows, self.people = comparison, comparison.rows, comparison.people

    def __repr__(self) -> str:
        return formats.as_table(self._comparison).removesuffix("\n")

    def to_csv(self, path: FileName | None = None) -> str:
        """Return the CSV that the command writes, and write it to `path` if there is one."""
        return written(formats.as_csv(self._comparison), path)

    def to_json(self, path: FileName | None = None) -> str:
        """Return the JSON that the command writes, and write it to `path` if there is one."""
        return written(formats.as_json(self._comparison), path)


def evaluate(
    recordings: Any,
    detectors: Any = None,
    *,
    scheme: str = "blocks",
    folds: int | None = None,
    sizes: str | Sequence[int] | Sequence[tuple[int, int]] | None = None,
    repeats: int | None = None,
    person: str | Sequence[str] | None = None,
    target: Names = None,
    nontarget: Names = None,
    code: str | None = None,
    events: Tables = None,
    channels: Names = None,
    response: bool = False,
    reaction_time: tuple[str, str] | None = None,
    reject_outliers: bool | None = None,
    reject_recordings: bool = False,
    shuffle_labels: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    config: Configs = None,
    preset: Names = None,
    progress: bool | None = None,
) -> Evaluation:
    """Compare detectors on the same folds, in which no training epoch shares a sample with a test epoch.

    Parameters
    ----------
    recordings : mne.io.Raw, mne.Epochs or path, or a list of them
        Continuous EEG is filtered and cut as `calibrate` does. An ``Epochs``, an ``-epo.fif`` file or an
        epoched ``.set`` file is used as it is, and its classes are found by the names of its events.
    detectors : list or dict, optional
        Each is a name such as ``"svm"``, ``"lda:features=wavelet"``, ``"auto"`` or ``"all"``; a ``Detector``;
        or any scikit-learn classifier or pipeline with ``decision_function`` or ``predict_proba``. That
        gets microvolts, (n_epochs, n_channels, n_times), or (n_epochs, n_channels * n_times) if it refuses
        three dimensions, and the labels 0 and 1. A dict gives each its label. The others are tested against
        the first. The default is ``"robust-lmm"``.
    scheme : str
        One of blocks, curve, draws, split-half, trials, sessions, people and prior; see docs/evaluate.md.
    folds : int, optional
        The number of blocks. The default is 5.
    sizes : list, optional
        Training sizes: as in ``[120, 240]`` for curve and prior, and as in ``[(20, 200)]`` for draws.
    repeats : int, optional
        The number of fits at each size.
    person : str or list of str, optional
        A name for each recording, or a rule for their paths: ``"folder"``, ``"file"`` or a regular
        expression. By default a person is a BIDS subject or a folder. Objects that did not come from a file
        count as one person's.
    target, nontarget, code, events, channels, config, preset : optional
        As for `calibrate`.
    response : bool
        Whether to test also that each person shows a response at all.
    reaction_time : tuple of str, optional
        The markers of a stimulus and a response. The task is then to tell fast trials from slow ones.
    reject_outliers, reject_recordings : bool
        Whether to leave outlying epochs, or outlying recordings, out of each fit.
    shuffle_labels : bool
        A control, under which every detector should be at chance.
    seed : int
        Seeds the draws and the shuffles.
    jobs : int, optional
        The number of processes, or -1 for every core.
    scheduler : str, optional
        The address of a Dask scheduler on whose cluster the fits run.
    progress : bool, optional
        Whether to show a progress bar. By default it appears in a terminal if the fits take a while.

    Returns
    -------
    Evaluation
        The same figures as the command ``evaluate`` gives.

    Raises
    ------
    RefusalError
        If the input cannot be used, or if no detector has a result.

    Warns
    -----
    BciWarning
        For each thing that was left out, and for each detector that failed.

    Examples
    --------
    >>> mine = make_pipeline(StandardScaler(), LogisticRegression())
    >>> print(bci_online.evaluate(epochs, detectors=["robust-lmm", mine]))
    """
    with reporting() as warnings:
        settings = configure(
            config,
            preset,
            eeg={"channels": split_names(channels)},
            markers=marker_names(target, nontarget, code),
            calibration={"reject_outliers": reject_outliers},
        )
        if reaction_time and (as_list(target) or as_list(nontarget)):
            raise RefusalError("--reaction-time makes its own labels. Leave out --target and --nontarget.")
        wanted = detectors if isinstance(detectors, Mapping) else as_list(detectors)
        candidates = parse_candidates(wanted, settings.calibration)
        design = Design(
            scheme=scheme, folds=folds, sizes=_as_text(sizes), repeats=repeats, seed=seed, person=person,
            shuffle_labels=shuffle_labels, reject_recordings=reject_recordings, reaction_time=reaction_time,
            response=response,
        )  # fmt: skip
        with open_runner(jobs, scheduler) as run:
            cohorts = list(read_cohorts(some(recordings, events), settings, design))
            comparison = compare(
                cohorts, candidates, settings.calibration, design, run, partial(_watch, progress)
            )
        if all(row.error for row in comparison.rows):
            raise RefusalError(" ".join(comparison.warnings[-len(candidates) :]))
        warnings += comparison.warnings
        return Evaluation(comparison)


def _as_text(sizes: Any) -> str | None:
    if sizes is None or isinstance(sizes, str):
        return sizes
    return ",".join(":".join(map(str, as_list(size))) for size in as_list(sizes))


def _watch(wanted: bool | None, outcomes: Iterable[Outcome], total: int) -> Iterable[Outcome]:
    with progress_bar(wanted, total) as advance:
        for outcome in outcomes:
            advance("Fitting")
            yield outcome
