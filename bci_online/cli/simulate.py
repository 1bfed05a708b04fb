"""The command ``simulate``."""

import logging
import math
import time
from itertools import takewhile
from typing import Annotated

import typer

from bci_online.cli.stopping import until_stopped
from bci_online.core.errors import RefusalError

_log = logging.getLogger(__name__)


def simulate(
    paradigm: Annotated[str, typer.Option(metavar="P", help="oddball, speller, rsvp or errp.")] = "oddball",
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The stream's name.")] = "Simulator",
    channels: Annotated[int, typer.Option(metavar="N", help="1 to 272.")] = 8,
    rate: Annotated[float, typer.Option(metavar="HZ", help="100 to 2048.")] = 256,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Chooses the person and the stimuli.")] = 0,
    amplitude: Annotated[float, typer.Option(metavar="X", help="Scales the response; 0 for none.")] = 1.0,
    text: Annotated[
        str, typer.Option("--text", metavar="TEXT", help="What the person spells or types.")
    ] = "HELLO",
    labels: Annotated[bool, typer.Option(help="Send target and nontarget, or else only flash.")] = True,
    follow: Annotated[
        bool, typer.Option("--follow", help="Send no markers, and respond to the targets of other programs.")
    ] = False,
) -> None:
    """Stream a simulated headset as the LSL streams NAME and NAME-markers."""
    if seconds is not None and not seconds > 0:
        raise RefusalError(f"Cannot run for {seconds:g} s. Give --seconds above 0, or leave it out.")
    if not 0 <= amplitude <= 1000:
        raise RefusalError(f"Cannot scale the response by {amplitude:g}. Give an --amplitude from 0 to 1000.")
    length = seconds or math.inf
    with until_stopped():
        from bci_online.sources.simulator import Headset, schedule
        from bci_online.sources.simulator.live import LiveHeadset

        endless = schedule(paradigm, seed, text="A" if follow else text, labelled=labels)
        events = takewhile(lambda event: event.time < length - 1, endless)  # Each epoch gets its samples.
        person = Headset(channels, rate, seed, amplitude)
        with (
            LiveHeadset.following(name, person, paradigm, text)
            if follow
            else LiveHeadset(name, person, events) as live
        ):
            task = ", who follows other programs" if follow else f" and {live.markers_name} ({paradigm})"
            _log.info("Streaming %s (%d channels at %g Hz)%s. Ctrl-C stops.", name, channels, rate, task)
            end = time.monotonic() + length
            while (left := end - time.monotonic()) > 0:
                time.sleep(min(left, 3600))
