"""Scores samples that come in a request, for callers without LSL."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AliasChoices, Field, ValidationError
from pydantic_core import to_json

from bci_online.core import limits
from bci_online.core.errors import RefusalError
from bci_online.core.markers import Marker
from bci_online.core.model import Model
from bci_online.core.recording import Recording
from bci_online.core.results import Result
from bci_online.core.settings import EegSettings, FalseAlarms, Section, SessionSettings, Text
from bci_online.core.validation import explain
from bci_online.pipeline.json_rows import read_rows, shape_of, split_rows
from bci_online.pipeline.scoring import ScoringRun
from bci_online.sources.channels import make_layout


class Samples(Section):
    """Raw EEG with stimulus onsets. Give two seconds before the first onset, for the filter to settle."""

    samples: list[list[float | None]] = Field(
        min_length=1, fail_fast=True, description="A row for each sample, or for each channel. Null if lost."
    )
    channels: list[Text] = Field(min_length=1, max_length=limits.MAX_STREAM_CHANNELS)
    onsets: list[Annotated[int, Field(ge=0)]] = Field(
        min_length=1, max_length=limits.MAX_PENDING_MARKERS, description="Sample indices, from 0."
    )
    rate: float | None = Field(
        None, gt=0, validation_alias=AliasChoices("rate", "sfreq"), description="Default: the model's."
    )
    units: Literal["V", "mV", "uV", "nV"] | None = Field(None, description="Default: microvolts, checked.")
    false_alarms: FalseAlarms = None


def score_samples(model: Model, body: bytes) -> bytes:
    """Answer a JSON `Samples` with JSON that holds a result for each onset, in the order of the onsets."""
    rest, rows = split_rows(body, "samples")
    if len(rest) > limits.MAX_BODY_BYTES:
        raise RefusalError(
            f"Apart from the rows of `samples`, the body is over {limits.MAX_BODY_BYTES >> 20} MiB. "
            "Give the samples as a list of rows of numbers."
        )
    try:
        request = Samples.model_validate_json(rest)
    except ValidationError as error:
        raise RefusalError(explain(error.errors(include_input=False))) from None
    settings, rate = EegSettings(units=request.units, trigger="none"), request.rate or model.info.rate
    layout = make_layout("The request", rate, len(request.channels), request.channels, (), (), settings)
    layout.columns(model.info.channels)  # Refuses the wrong channels before any sample is read.
    samples = _read_samples(rows or to_json(request.samples), len(request.channels))
    if max(request.onsets) >= len(samples):
        raise RefusalError(
            f"The onset {max(request.onsets)} is past the {len(samples)} samples. Count from 0."
        )
    markers = [Marker(onset / rate, "flash", id=str(place)) for place, onset in enumerate(request.onsets)]
    recording = Recording(layout, samples, np.arange(len(samples)) / rate, markers)
    run = ScoringRun(recording, model, SessionSettings(false_alarms=request.false_alarms))
    results = {result.id: result for result in run if isinstance(result, Result)}
    ordered = (results[marker.id]._replace(seq=seq, id=None) for seq, marker in enumerate(markers, 1))
    warnings = [*run.health.warnings(), *run.verdicts.warnings]
    return to_json({"scores": [result.public() for result in ordered], "warnings": warnings})


def _read_samples(rows: bytes, n_channels: int) -> np.ndarray:
    """Return (n_samples, n_channels), from a row for each sample or a row for each channel."""
    shape = shape_of(rows)
    if shape is None or n_channels not in shape:
        raise RefusalError(
            f"The samples do not match the {n_channels} channels. Give rows of {n_channels} values each."
        )
    values = read_rows(rows, shape, "samples")  # null becomes NaN: a lost sample.
    return np.ascontiguousarray(values if shape[1] == n_channels else values.T)
