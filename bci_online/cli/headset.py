"""The command ``headset``."""

import time
from typing import Annotated

import typer

from bci_online.cli.stopping import until_stopped
from bci_online.core.errors import RefusalError

DeviceOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="The headset's serial port, Bluetooth address or serial number."),
]


def headset(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Without it, they are listed.")] = None,
    device: DeviceOption = None,
) -> None:
    """Stream a headset over LSL, through BrainFlow."""
    if name is None:
        _list()
        return
    with until_stopped():
        from bci_online.sources.headsets.stream import HeadsetStream

        with HeadsetStream(name, device, patient=False) as stream:
            while not stream.tried.wait(0.2):  # A wait without end would not hear Ctrl-C on Windows.
                pass
            if stream.state == "lost":
                raise RefusalError(stream.message)
            while True:
                time.sleep(60)


def _list() -> None:
    from bci_online.sources.headsets.boards import boards

    width = max(map(len, boards()))
    for name, board in boards().items():
        size = f"{len(board.eeg):3} channels at {board.layout.rate:5g} Hz"
        print(f"{name:{width}}  {size}{'  needs --device PORT' * board.needs_port}")
