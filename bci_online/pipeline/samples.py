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
from bci_online.core.settings import EegSettings, Section, Text
from bci_online.core.validation import explain
from bci_online.pipeline.scoring import score_recording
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


def score_samples(model: Model, body: bytes) -> bytes:
    """Answer a JSON `Samples` with JSON that holds a result for each onset, in the order of the onsets."""
    try:
        request = Samples.model_validate_json(body)
    except ValidationError as error:
        raise RefusalError(explain(error.errors(include_input=False))) from None
    samples, rate = _as_rows(request), request.rate or model.info.rate
    if max(request.onsets) >= len(samples):
        raise RefusalError(
            f"The onset {max(request.onsets)} is past the {len(samples)} samples. Count from 0."
        )
    settings = EegSettings(units=request.units, trigger="none")
    layout = make_layout("The request", rate, len(request.channels), request.channels, (), (), settings)
    markers = [Marker(onset / rate, "flash", id=str(place)) for place, onset in enumerate(request.onsets)]
    recording = Recording(layout, samples, np.arange(len(samples)) / rate, markers)
    results = {
        result.id: result for result in score_recording(recording, model) if isinstance(result, Result)
    }
    ordered = (results[marker.id]._replace(seq=seq, id=None) for seq, marker in enumerate(markers, 1))
    return to_json({"scores": [result.public() for result in ordered]})


def _as_rows(request: Samples) -> np.ndarray:
    """Return (n_samples, n_channels), from a row for each sample or a row for each channel."""
    widths, count = {len(row) for row in request.samples}, len(request.channels)
    if len(widths) > 1 or count not in (*widths, len(request.samples)):
        raise RefusalError(
            f"The samples do not match the {count} channels. Give rows of {count} values each."
        )
    with np.errstate(over="ignore"):
        values = np.array(request.samples, float).astype(np.float32)  # null becomes NaN: a lost sample.
    return np.ascontiguousarray(values if count in widths else values.T)
