"""A model, as a user of Python holds it."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_online.api.output import check_output
from bci_online.api.recordings import read_noting, some
from bci_online.api.reporting import reporting
from bci_online.api.settings import (
    Configs,
    FileName,
    Names,
    Tables,
    as_list,
    as_path,
    configure,
    marker_names,
    split_names,
)
from bci_online.api.tables import Ranking, Results, Selections
from bci_online.core import model as stored
from bci_online.core.errors import RefusalError
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.cautions import markers_found, result_warnings
from bci_online.pipeline.people import paths_of, short_names
from bci_online.pipeline.ranking import rank_results
from bci_online.pipeline.scoring import ScoringRun
from bci_online.pipeline.selection import select_recording
from bci_online.pipeline.words import read_words
from bci_online.storage import model_file
from calibration.decision import Threshold

if TYPE_CHECKING:
    from bci_online.pipeline.fitting import Fit


class Model:
    """A fitted detector, with all that is needed to filter, cut and score EEG as at its calibration.

    Get one from `calibrate` or `load_model`. It never changes.

    Attributes
    ----------
    id : str
        A hash of its content, by which results and the service refer to it.
    detector : str
        The detector's name.
    channels : tuple of str
        The channels that a recording must have, in any order.
    rate : float
        The sampling rate in hertz. A recording at another rate is converted.
    band, window : tuple of float
        The band-pass's edges in hertz, and the start and end of an epoch in seconds after the stimulus.
    quality : object
        Has the cross-validated ``auc``, its 95% ``auc_interval``, ``above_chance``, and the numbers of
        ``targets`` and ``nontargets``.
    warnings : tuple of str
        Those of its calibration.
    participant, note : str or None
        As given to `calibrate`.

    Examples
    --------
    >>> model = bci_online.calibrate("monday.xdf")
    >>> model.save("me.model")
    >>> model.score("tuesday.xdf").auc
    """

    def __init__(self, model: stored.Model, fit: "Fit | None" = None, inputs: Sequence[Path] = ()) -> None:
        self._stored = model
        self._fit = fit
        self._inputs = inputs  # Files that `save` and `report` must not overwrite.
        self.id = model.id
        self.detector = model.info.detector
        self.channels = model.info.channels
        self.rate = model.info.rate
        self.band = model.info.band
        self.window = model.info.window
        self.quality = model.info.quality
        self.warnings = model.info.warnings
        self.participant = model.info.participant
        self.note = model.info.note

    def __repr__(self) -> str:
        size = f"{len(self.channels)} channels at {self.rate:g} Hz"
        return f"<Model {self.id}: {self.detector}, {size}, AUC {self.quality.auc:.3f}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Go to another process as the file does: without the epochs, and without a user's class."""
        return _decode, (model_file.encode_model(self._stored),)

    def score(
        self,
        recording: Any,
        *,
        target: Names = None,
        nontarget: Names = None,
        code: str | None = None,
        events: Tables = None,
        adapt: bool | None = None,
        config: Configs = None,
        preset: Names = None,
        false_alarms: float | None = None,
    ) -> Results:
        """Score every stimulus of a recording, as a live session would.

        Parameters
        ----------
        recording : mne.io.Raw or path, or a list of them
            Continuous EEG with markers. Each of a list is scored afresh, and their results are joined,
            with the column ``recording``.
        target, nontarget : str or int, or a list of them, optional
            Rules for each class, if they are not those of the calibration.
        code : str, optional
            The field of the events that says what flashed: a code, or a list of items.
        events : path, or a list of them, optional
            For each recording, a table of events that replaces its markers.
        adapt : bool, optional
            Whether to learn from each epoch after scoring it. This model stays as it is.
        config, preset : optional
            As for `calibrate`.
        false_alarms : float, optional
            Gives each row ``detected``, such that this share of non-targets is. See `threshold`.

        Returns
        -------
        Results
            A row for each stimulus. Its ``time`` is in seconds from the recording's first sample.

        Examples
        --------
        >>> results = model.score(raw)
        >>> results.auc, results.probability[:3]
        """
        with reporting() as warnings:
            markers = marker_names(target, nontarget, code)
            settings = configure(
                config, preset, markers=markers, adaptation={"enabled": adapt}, false_alarms=false_alarms
            )
            results: list[Result] = []
            origins: list[str] = []
            given = some(recording, events)
            for each, name in zip(given, short_names(paths_of(given)), strict=True):
                found = read_noting(each, settings, warnings, name if len(given) > 1 else None)
                results += self._score(found, settings, warnings)
                origins += [name] * (len(results) - len(origins))
            warnings += result_warnings(results)
            return Results(results, warnings, settings.false_alarms is not None, origins if given[1:] else ())

    def threshold(self, false_alarms: float) -> Threshold:
        """Return the score that a share of new non-targets should pass, and how many targets then should.

        Parameters
        ----------
        false_alarms : float
            That share, such as 0.1.

        Returns
        -------
        Threshold
            A named tuple with ``score``, ``hit_rate`` and its 95% ``hit_interval``, ``false_alarms`` and its
            ``false_alarm_interval``, and ``approximate``, which is true for a model of an earlier format.

        Raises
        ------
        RefusalError
            If the calibration was too short to vouch for the rate. It says how many trials are needed.

        Examples
        --------
        >>> threshold = model.threshold(0.1)
        >>> threshold.score, threshold.hit_rate, threshold.hit_interval
        """
        with reporting() as warnings:
            threshold = self._stored.threshold(false_alarms)
            warnings += filter(None, [self._stored.threshold_warning])
            return threshold

    def select(
        self,
        recording: Any,
        *,
        grid: str | tuple[int, int] | None = None,
        items: int | None = None,
        confidence: float | None = None,
        min_flashes: int | None = None,
        max_flashes: int | None = None,
        item_prior: Sequence[float] | str | None = None,
        keys: str | None = None,
        language: str | None = None,
        words: Sequence[str] | FileName | None = None,
        suggestions: int | None = None,
        learn: bool | None = None,
        attending: bool | None = None,
        language_model: FileName | None = None,
        actions: Names = None,
        target: Names = None,
        nontarget: Names = None,
        code: str | None = None,
        events: Tables = None,
        config: Configs = None,
        preset: Names = None,
    ) -> Selections:
        """Add up a recording's flashes into choices of items, one for each selection.

        Parameters
        ----------
        recording : mne.io.Raw or path
            Continuous EEG whose markers say what each flash showed, as in ``flash/3``.
        grid : str or tuple of int, optional
            Rows and columns, as in ``"6x6"``. The codes count the columns from 1, and then the rows.
        items : int, optional
            In place of a grid: how many items there are. A flash's code is then its item, from 1.
        confidence : float, optional
            The probability at which a selection is decided. The default is 0.95.
        min_flashes, max_flashes : int, optional
            Decide no sooner than the one, and give up after the other.
        item_prior : list of float, optional
            A weight for each item. By default they are equal.
        keys : str, optional
            A character for each item. ``_`` types a space, and ``<`` deletes.
        language : str, optional
            A code, such as ``"en"``, for the language whose words are expected.
        words : list of str or path, optional
            More words to expect, or a text file of them.
        suggestions : int, optional
            How many items, after those of `keys`, offer whole words.
        learn : bool, optional
            Whether to go on learning from the choices made. This model stays as it is.
        attending : bool, optional
            Whether to take for granted that somebody attends to an item.
        language_model : str or path, optional
            A model of sentences, by its name on Hugging Face or its folder. It needs `language`.
        actions : list of str, optional
            The items between `keys` and the suggestions, each one of speak, rest, stop and help.
        target, nontarget, code, events, config, preset : optional
            As for `score`.

        Returns
        -------
        Selections
            A row for each selection. Items count from 1, row by row.

        Examples
        --------
        >>> selections = model.select(raw, grid="6x6", keys="ABCDEFGHIJKLMNOPQRSTUVWXYZ12345678<_")
        >>> selections[-1].text
        """
        with reporting() as warnings:
            selection = {
                "confidence": confidence,
                "min_flashes": min_flashes,
                "max_flashes": max_flashes,
                "prior": split_names(item_prior),
                "keys": keys,
                "language": language,
                "words": _words(words),
                "suggestions": suggestions,
                "actions": split_names(actions),
                "learn": learn,
                "attending": attending,
                "language_model": str(language_model)
                if isinstance(language_model, PathLike)
                else language_model,
            }
            configs = [*as_list(config), *_shape(grid, items)]
            settings = configure(
                configs, preset, markers=marker_names(target, nontarget, code), selection=selection
            )
            first, *others = some(recording, events)
            if others:
                raise RefusalError("`select` takes one recording. Join several with mne.concatenate_raws.")
            run = select_recording(read_noting(first, settings, warnings), self._stored, settings)
            warnings += run.warnings
            final = self if run.model is self._stored else Model(run.model)
            return Selections(run.selections, run.columns, warnings, run.summary, final)

    def rank(
        self,
        recording: Any,
        *,
        target: Names = None,
        nontarget: Names = None,
        code: str | None = None,
        events: Tables = None,
        config: Configs = None,
        preset: Names = None,
    ) -> Ranking:
        """Give each picture of a series its probability of being a target. Labels never affect it.

        Parameters
        ----------
        recording : mne.io.Raw or path, or a list of them
            Continuous EEG in which ``flash/N`` shows picture N. All of a list show the same pictures.
        target, nontarget, code, events, config, preset : optional
            As for `score`.

        Returns
        -------
        Ranking
            A row for each picture, the likeliest target first.

        Examples
        --------
        >>> ranking = model.rank(raw)
        >>> ranking.item[ranking.probability > 0.9]
        """
        with reporting() as warnings:
            markers = marker_names(target, nontarget, code)
            settings = configure(config, preset, markers=markers, adaptation={"enabled": False})
            results: list[Result] = []
            for each in some(recording, events):
                results += self._score(read_noting(each, settings, warnings), settings, warnings)
            assessed = rank_results(results, self._stored)
            warnings += [*result_warnings(results), *assessed.warnings]
            return Ranking(assessed, warnings)

    def save(self, path: FileName) -> None:
        """Write the model's file, which ``bci-online serve --model`` and `load_model` read.

        Parameters
        ----------
        path : path
            The file to write, whole or not at all. One that exists is replaced.

        Examples
        --------
        >>> model.save("me.model")
        """
        check_output(file := as_path(path, "path"), self._inputs)
        model_file.save_model(self._stored, file)

    def report(self, path: FileName) -> None:
        """Write the calibration's report: one HTML file with the response, the ROC and the learning curve.

        The report shows the epochs, which a file does not hold. So only a model that has just come from
        `calibrate` can write one.

        Parameters
        ----------
        path : path
            The file to write.

        Examples
        --------
        >>> bci_online.calibrate(raw).report("me.html")
        """
        if self._fit is None:
            raise RefusalError(
                "A report shows the calibration's epochs, and a stored model holds none. "
                "Call `calibrate` on the recording again, and write the report of the model that it returns."
            )
        from bci_online.analysis.report import write_report

        check_output(file := as_path(path, "path"), self._inputs)
        with reporting():
            write_report(self._fit, self._fit.epochs.positions, file)

    def _score(self, recording: Recording, settings: SessionSettings, warnings: list[str]) -> list[Result]:
        run = ScoringRun(recording, self._stored, settings)
        results = [output for output in run if isinstance(output, Result)]
        if not results:
            raise RefusalError(
                f"{recording.name} has no stimulus to score. {markers_found(run.events.readings)}"
            )
        results = [run.told.get(result.order, result) for result in results]
        warnings += run.warnings(results)
        return results


def load_model(path: FileName) -> Model:
    """Read a model's file. It holds only numbers and text, so one from anybody is safe to open.

    Parameters
    ----------
    path : path
        A file from `Model.save`, from the command ``calibrate`` or from a service, of any release so far.

    Returns
    -------
    Model
        With the id and the scores that it had when it was saved.

    Raises
    ------
    RefusalError
        If the file is missing, damaged, or from a newer release.

    Examples
    --------
    >>> model = bci_online.load_model("me.model")
    >>> model.id, model.quality.auc
    """
    return Model(model_file.load_model(as_path(path, "path")))


def stored_model(model: Model) -> stored.Model:
    """Return what the pipeline works with."""
    return model._stored


def _shape(grid: str | tuple[int, int] | None, items: int | None) -> list[dict[str, Any]]:
    """Return a config that keeps its None, so that `items` replaces a configured grid, and the reverse."""
    if grid is None and items is None:
        return []
    return [{"selection": {"grid": "x".join(map(str, as_list(grid))) or None, "items": items}}]


def _words(words: Sequence[str] | FileName | None) -> list[str]:
    return list(read_words(as_path(words, "words"))) if isinstance(words, str | PathLike) else as_list(words)


def _decode(content: bytes) -> Model:
    return Model(model_file.decode_model(content, "The model"))
