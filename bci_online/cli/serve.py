"""The command `serve`."""

import logging
import time
from pathlib import Path
from typing import Annotated
from urllib.parse import urlencode

import typer

from bci_online.cli import options
from bci_online.cli.browser import open_browser
from bci_online.cli.headset import DeviceOption
from bci_online.cli.stopping import until_stopped
from bci_online.core.errors import RefusalError

log = logging.getLogger(__name__)


def serve(
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
    eeg: Annotated[
        str | None, typer.Option(metavar="NAME", help="The EEG stream. Default: the only one.")
    ] = None,
    markers: Annotated[
        str | None, typer.Option(metavar="NAME", help="The marker stream, or none. Default: the only one.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="FILE", help="A model file, or a stored model's id.")
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="H", help="Default: 127.0.0.1. Others need a token.")
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="P", help="Default: 8000. 0 takes a free one.")] = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where models and recordings go.")
    ] = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    code: options.CodeOption = None,
    channels: options.ChannelsOption = None,
    participant: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who wears the headset. Models and recordings keep it.")
    ] = None,
    note: Annotated[
        str | None, typer.Option(metavar="TEXT", help="A remark that models and recordings keep.")
    ] = None,
    open_page: Annotated[bool, typer.Option("--open", help="Open the dashboard in a browser.")] = False,
    adapt: Annotated[bool, typer.Option("--adapt", help="Let the model go on learning.")] = False,
    no_outlets: Annotated[
        bool, typer.Option("--no-outlets", help="Publish nothing on LSL: no scores, selections or text.")
    ] = False,
    token: Annotated[
        str | None,
        typer.Option(envvar="BCI_ONLINE_TOKEN", metavar="TEXT", help="What every request must carry."),
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="Let pages from there use the service. May repeat."),
    ] = None,
    headset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read this headset directly. `headset` lists them.")
    ] = None,
    device: DeviceOption = None,
) -> None:
    """Score a live LSL stream, and serve the scores, the API and the dashboard."""
    if headset or device:
        eeg = _stream_of(headset, device, eeg)
    settings = options.configure(
        config,
        preset,
        eeg={"stream": eeg, "channels": options.split_names(channels)},
        markers={"stream": markers, "target": target, "nontarget": nontarget, "code": code},
        adaptation={"enabled": adapt or None},
        participant=participant,
        note=note,
        model=model,
        server={
            "host": host,
            "port": port,
            "data_dir": data_dir,
            "token": token,
            "outlets": False if no_outlets else None,
            "allow_origins": allow_origin,
        },
    )

    if headset and not settings.server.outlets:
        raise RefusalError("The EEG of --headset goes out on LSL, which --no-outlets forbids. Leave one out.")

    with until_stopped():
        from bci_online.service.server import Server

        with Server(settings) as server:
            if headset:
                server.manager.headset.start(headset, device)
            elif settings.server.outlets:
                server.manager.headset.resume(
                    [each.settings.eeg.stream for each in server.manager.sessions()]
                )
            hint = "/?token=TOKEN" if settings.server.token else ""
            log.info(
                "Serving on %s%s, with data in %s. Ctrl-C stops.",
                server.url,
                hint,
                server.manager.folder.root,
            )
            if open_page:
                query = f"?{urlencode({'token': settings.server.token})}" if settings.server.token else ""
                open_browser(f"{server.url}/{query}")
            while True:
                time.sleep(60)


def _stream_of(headset: str | None, device: str | None, eeg: str | None) -> str:
    """Return the stream that the session is to use, or refuse before anything has been opened."""
    if not headset:
        raise RefusalError("--device is a headset's address. Name the headset too, with --headset.")
    from bci_online.sources.headsets.boards import find_board
    from bci_online.sources.headsets.stream import source_id_of

    find_board(headset).connection(device)
    return eeg or source_id_of(headset, device)
