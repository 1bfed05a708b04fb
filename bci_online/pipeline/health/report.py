"""What the health checks tell the user: each fault with its likely cause and its remedy."""

from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel, Field

from bci_online.core.layout import listed
from calibration.health.background import Finding
from calibration.health.timing import Shift

Fault = Literal["background", "response", "decisions"]

UNDECIDED = (
    "Selections have stopped deciding. If the person is attending, check the electrodes and the markers' "
    "timing, and try a cued letter, which tests the model. If that fails too, calibrate again."
)
_BACKGROUND = {
    "uncoupled": "The signal no longer looks like EEG: its channels have stopped moving together. "
    "The cap may be off, or the reference loose. Check the headset.",
    "different": "The EEG is very unlike that of the model's calibration. The cap may have moved, an "
    "electrode may be loose, or this may be another person. Check the headset, or calibrate again.",
    "changed": "The EEG differs somewhat from that of the model's calibration, as on another day or with "
    "another person. The model may still work: test it with labelled stimuli, or calibrate again.",
}


class Health(BaseModel):
    """Whether the model still suits what it is given."""

    state: Literal["unknown", "ok", "doubtful", "unwell"] = Field(
        "unknown",
        description="Unknown until there is something to judge by. Nothing is learned while unwell.",
    )
    faults: list[Fault] = Field([], description="The checks that fail.")
    warnings: list[str] = Field([], description="The likely cause and the remedy of each fault.")
    recent_auc: float | None = Field(None, description="Of the latest labelled or cued stimuli.")
    suggested_offset: float | None = Field(
        None, description="The marker offset that would mend a response that has moved in time."
    )


def background_warning(finding: Finding, channels: Sequence[str]) -> str:
    """Say how the background differs from the calibration's."""
    if finding.kind != "reordered":
        return _BACKGROUND[finding.kind]
    moved = [(here, there) for here, there in enumerate(finding.order) if here != there]
    if len(moved) > 2 and all(here + there == len(channels) - 1 for here, there in moved):
        what = "The electrodes seem to be in reverse order."
    else:
        what = f"The plugs of {listed([channels[here] for here, _ in moved], 8)} seem to be swapped."
    return f"{what} Check the plugs and the channels' names, or calibrate again."


def response_warning(recent: float | None, calibrated: float, cause: str, failing: bool) -> str:
    """Say that targets no longer outscore non-targets or, unless `failing`, that they do so less often."""
    figure = "near chance" if recent is None else f"{recent:.2f}"
    verdict = "The model has stopped working" if failing else "The model has become weaker"
    return f"{verdict}: its recent AUC is {figure}, against {calibrated:.2f} at calibration. {cause}"


def response_cause(recent: float | None, shift: Shift | None, offset: float, background_differs: bool) -> str:
    """Name the likeliest cause of a low AUC, and its remedy."""
    if shift:
        return (
            f"The response now comes {abs(shift.seconds) * 1000:.0f} ms "
            f"{'later' if shift.seconds > 0 else 'earlier'} after its marker. Set the markers' `offset` to "
            f"{offset + shift.seconds:.2f}, which brings the AUC back to {shift.auc:.2f}."
        )
    if background_differs:
        return "The EEG itself has changed too, so check the headset first."
    if recent is not None and recent < 0.3:
        return "Non-targets outscore targets, so their markers may be swapped. Check which marker is which."
    return "Check the person's attention, the electrodes and the markers' timing, or calibrate again."
