"""The command ``replay``."""

import logging
import time
from typing import Annotated

import typer

from bci_online.cli.options import (
    ConfigOption,
    EventsOption,
    PresetOption,
    RecordingArgument,
    configure,
    read_recording,
)
from bci_online.cli.stopping import until_stopped
from bci_online.core.errors import RefusalError

_log = logging.getLogger(__name__)
_MARKERS_WAIT_SECONDS = 3.0
_LINGER_SECONDS = 1.0  # What is pushed just before an outlet closes is lost.


def replay(
    path: RecordingArgument,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The stream's name. Default: the file's.")
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="How many times faster than real time.")] = 1.0,
    wait: Annotated[bool, typer.Option(help="Wait for a receiver before the first sample.")] = True,
    config: ConfigOption = None,
    preset: PresetOption = None,
    events: EventsOption = None,
) -> None:
    """Play a recording as the LSL streams NAME and NAME-markers."""
    if not 0.001 <= speed <= 1e6:
        raise RefusalError(
            f"Cannot replay at speed {speed:g}. Give a --speed from 0.001 to 1000000; 1 is real time."
        )
    with until_stopped():
        from bci_online.sources.lsl.outlets import Outlets
        from bci_online.sources.lsl.playback import for_sending, play

        recording = for_sending(read_recording(path, configure(config, preset), events))
        if recording.offset:
            _log.info(
                "This session ran with `offset = %g` under [markers]; give the receiver the same.",
                recording.offset,
            )
        with Outlets(path.stem if name is None else name, recording.layout, recording.markers) as outlets:
            if wait:
                _log.info(
                    "Waiting for a receiver of %s, since earlier samples are lost (--no-wait skips this).",
                    outlets.name,
                )
                outlets.wait_for_receiver(_MARKERS_WAIT_SECONDS if recording.markers else 0)
            _log.info("Playing %s and %s at %gx. Ctrl-C stops.", outlets.name, outlets.markers_name, speed)
            play(recording, outlets, speed)
            time.sleep(_LINGER_SECONDS)
        _log.info("Played %d samples.", len(recording.samples))
