"""The function `calibrate`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from bci_online.api.model import Model, stored_model
from bci_online.api.output import check_output
from bci_online.api.people import MODEL_SUFFIXES, by_person, files_for, pooling_warnings
from bci_online.api.progress import progress_bar
from bci_online.api.recordings import read_noting, some
from bci_online.api.reporting import reporting
from bci_online.api.settings import (
    Configs,
    FileName,
    Names,
    Tables,
    as_list,
    as_path,
    config_files,
    configure,
    marker_names,
    split_names,
)
from bci_online.core.errors import RefusalError
from bci_online.core.merge import validated
from bci_online.core.settings import SessionSettings
from bci_online.pipeline import fitting
from bci_online.pipeline.cautions import preprocessing
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.lab import Lab, is_lab, with_file_names
from bci_online.pipeline.own_detectors import as_detector, changed_params
from bci_online.storage.model_file import is_model_file, load_model
from calibration.detectors.base import Detector
from calibration.errors import CalibrationError
from calibration.evaluation.assess import N_FOLDS
from calibration.registry import DETECTORS, name_of

_FITS_OF_AUTO = 60


def calibrate(
    recordings: Any,
    *,
    target: Names = None,
    nontarget: Names = None,
    code: str | None = None,
    events: Tables = None,
    channels: Names = None,
    detector: str | Detector | type[Detector] | None = None,
    prior: Any = None,
    early: bool | None = None,
    participant: str | None = None,
    note: str | None = None,
    config: Configs = None,
    preset: Names = None,
    output: FileName | None = None,
    report: FileName | None = None,
    progress: bool | None = None,
    person: str | Sequence[str] | None = None,
) -> Any:
    """Fit a model to labelled recordings, and measure it by cross-validation over blocks of time.

    Parameters
    ----------
    recordings : mne.io.Raw or path, or a list of them
        Continuous EEG with markers, as it was recorded: the model filters it as it will filter a live
        stream. A ``Raw`` is left unchanged. Several people's recordings give a model for a newcomer.
    target, nontarget : str or int, or a list of them, optional
        Rules for each class, such as ``2``, ``"odd_*"`` or ``"role=rare"``. Built-in markers need none.
    code : str, optional
        The field of the events that says what flashed: a code, or a list of items.
    events : path, or a list of them, optional
        For each recording, a table of events that replaces its markers.
    channels : list of str, optional
        The channels to use. By default, every EEG channel that is alive and not marked bad.
    detector : str, Detector or Detector subclass, optional
        A name from ``calibration.DETECTORS``, or ``"auto"``. The default is ``"robust-lmm"``. An instance
        brings its parameters and is left unchanged; its ``sfreq`` and ``tmin`` follow from the recording.
    prior : Model, mne.io.Raw or path, or a list of them, optional
        Models or recordings of earlier days or other people. A folder of models is a lab: everybody in it
        whose model suits is taken once.
    early : bool, optional
        Whether to score on the shortest window that keeps nearly all of this person's separation.
    participant, note : str, optional
        Who wore the headset, and a remark. The model keeps both.
    config : path or dict, or a list of them, optional
        Config files, or their content as in ``{"calibration": {"window": [0, 0.6]}}``. Keywords go over
        dicts, dicts over files, and files over presets.
    preset : str or list of str, optional
        Names that ``bci-online presets`` lists.
    output, report : path, optional
        Where to save the model, and where to write its report. Both are checked before the fit.
    progress : bool, optional
        Whether to show a progress bar. By default it appears in a terminal if the fit takes a while.
    person : str or list of str, optional
        As for `evaluate`. Each person then gets a model of their own, under their name. `output` and
        `report` are then folders.

    Returns
    -------
    Model, or with `person` a dict of them by name
        The same model, with the same id, as the command ``calibrate`` gives.

    Raises
    ------
    RefusalError
        If the input cannot be used. An ``Epochs`` cannot, because its filter cannot be repeated live.

    Warns
    -----
    BciWarning
        For each thing that was left out or looks wrong, and if the model is no better than chance.

    Examples
    --------
    >>> model = bci_online.calibrate(raw, target="odd", nontarget="standard")
    >>> model.id, model.window, model.quality.auc
    """
    with reporting() as warnings:
        name, params, own = _detector(detector)
        settings = configure(
            config,
            preset,
            eeg={"channels": split_names(channels)},
            markers=marker_names(target, nontarget, code),
            calibration={"detector": name, "early": early},
            participant=participant,
            note=note,
        )
        if params is not None:  # A config's params are for the config's detector.
            calibration = settings.calibration.model_copy(update={"params": params})
            settings = settings.model_copy(update={"calibration": calibration})
        given, priors = (
            some(recordings, events),
            as_list(settings.calibration.prior if prior is None else prior),
        )
        inputs = [as_path(each, "path") for each in (*given, *priors) if isinstance(each, str | PathLike)]
        labs = [entry for path in inputs if is_lab(path) for entry in Lab(path).entries]
        inputs += [*config_files(config), *(as_path(table, "events") for table in as_list(events))]
        files = [None if each is None else as_path(each, "output") for each in (output, report)]

        def one(
            theirs: list[Any], settings: SessionSettings, files: list[Path | None], said: list[str]
        ) -> Model:
            check_output(files[0], inputs)
            check_output(files[1], [*inputs, *filter(None, files[:1])])
            fit = _fit(theirs, priors, settings, own, progress, said, may_be_several=person is None)
            model = Model(fit.model, fit, [path for path in inputs if not is_model_file(path)])
            said += [with_file_names(warning, labs) for warning in model.warnings]
            if files[0]:
                model.save(files[0])
            if files[1]:
                model.report(files[1])
            return model

        if person is None:
            return one(given, settings, files, warnings)
        if participant is not None:
            raise RefusalError("--person names each model after its person. Leave out --participant.")
        return _for_each(by_person(given, person), one, settings, files, warnings)


def _for_each(
    people: dict[str, list[Any]],
    one: Callable[[list[Any], SessionSettings, list[Path | None], list[str]], Model],
    settings: SessionSettings,
    files: list[Path | None],
    warnings: list[str],
) -> dict[str, Model]:
    """Return each person's model. One who cannot have one costs the others nothing."""
    kinds = zip(files, (MODEL_SUFFIXES, (".html", ".htm")), strict=True)
    paths, models = [files_for([*people], file, ends) if file else {} for file, ends in kinds], {}
    for name, theirs in people.items():
        said: list[str] = []
        try:
            named = validated(type(settings), dict(settings) | {"participant": name})
            model = one(theirs, named, [each.get(name) for each in paths], said)
            models[name] = Model(stored_model(model))  # Without its epochs, which would pile up.
        except (RefusalError, CalibrationError) as refusal:
            said.append(f"No model was made. {refusal}")
        warnings += [f"{name}: {text}" for text in said]
    if not models:
        raise RefusalError(warnings.pop())
    return models


def _fit(
    given: list[Any],
    priors: list[Any],
    settings: SessionSettings,
    own: Detector | None,
    progress: bool | None,
    warnings: list[str],
    may_be_several: bool,
) -> fitting.Fit:
    choosing = settings.calibration.detector == "auto" and not priors
    fits = (_FITS_OF_AUTO if choosing else N_FOLDS + 1) + settings.calibration.early
    with progress_bar(progress, len(given) + 1 + fits) as advance:
        recordings = []
        for each in given:
            recordings.append(read_noting(each, settings, warnings))
            advance("Reading" if len(recordings) < len(given) else "Cutting epochs")
        if may_be_several:
            warnings += pooling_warnings(
                given, [each.participant for each in recordings], settings.participant
            )
        sources = [recording.name for recording in recordings]
        epochs = cut_recordings(recordings, settings)
        changed = [text for each in recordings for text in preprocessing(each, settings.calibration.band)]
        epochs = replace(epochs, warnings=(*epochs.warnings, *changed))
        recordings.clear()  # The fits need the memory.
        loaded = [_prior(each, settings, warnings) for each in priors]
        advance("Fitting")
        fit = fitting.calibrate(epochs, settings, loaded, sources, own, partial(advance, "Fitting"))
    return replace(fit, trainer=replace(fit.trainer, on_fit=None))


def _detector(given: Any) -> tuple[str | None, dict[str, Any] | None, Detector | None]:
    """Return the name of one of our detectors and the parameters of its instance, or else a user's own."""
    if given is None or isinstance(given, str):
        return given, None, None
    if (detector := as_detector(given)) is None:
        raise RefusalError(
            f"A {type(given).__name__} cannot be served, because a model is data and holds no code. Give a "
            "detector's name, or a subclass of calibration.Detector. `evaluate` takes any classifier."
        )
    name = name_of(type(detector))
    return (name, changed_params(detector), None) if name in DETECTORS else (None, {}, detector)


def _prior(given: Any, settings: SessionSettings, warnings: list[str]) -> fitting.Prior:
    if isinstance(given, Model):
        return stored_model(given)
    if isinstance(given, str | PathLike):
        if is_lab(path := as_path(given, "prior")):
            return Lab(path)
        if is_model_file(path):
            return load_model(path)
        if path.name == "lab" and not path.exists():
            raise RefusalError(
                f"There is no folder {path}. Outside a session, a lab is a folder of models: name it."
            )
    return fitting.read_prior(partial(read_noting, given, warnings=warnings), settings)
