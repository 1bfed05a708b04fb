"""Reads recordings: XDF, CSV and text, BCI2000, MATLAB, and whatever MNE reads."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.sources.decimation import decimated
from bci_online.sources.files.bids import with_bids_channels
from bci_online.sources.files.clocks import unix_date
from bci_online.sources.files.events import find_events_file, with_events
from bci_online.sources.files.screening import screened
from bci_online.sources.files.spans import without_dropouts

_READERS = {
    ".xdf": "xdf",
    ".xdfz": "xdf",
    ".csv": "table",
    ".tsv": "table",
    ".txt": "table",
    ".easy": "table",
    ".dat": "bci2000",
    ".mat": "matlab",
}


def load_recording(
    path: Path | str, settings: SessionSettings | None = None, events: Path | None = None
) -> Recording:
    """Read a recording as the engine takes it, or refuse. `settings` choose streams and correct metadata.

    `events` is a table that replaces its markers. `channels.check_rate` tells whether its rate will do.
    """
    settings = settings or SessionSettings()
    return prepared(read_file(Path(path), settings, events), settings)


def prepared(recording: Recording, settings: SessionSettings) -> Recording:
    """Return a recording at a rate that the engine takes, and without the channels that are not EEG."""
    return screened(decimated(recording), settings)


def read_file(path: Path, settings: SessionSettings, events: Path | None = None) -> Recording:
    """Read a recording with the files that belong to it, at its own rate."""
    reader = _READERS.get(Path(path.name.lower().replace(".xdf.gz", ".xdfz")).suffix, "mne_formats")
    try:
        if path.is_symlink() and not path.exists():
            raise RefusalError(
                f"{path} is a link to a file that is not there. Fetch it, as with `datalad get`."
            )
        if path.stat().st_size == 0 and not path.is_dir():
            raise RefusalError(f"{path} is empty. Give a recording.")
        recording: Recording = import_module(f"{__name__}.{reader}").read(path, settings)
    except OSError as error:
        raise RefusalError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from None
    except MemoryError:
        raise RefusalError(f"{path} does not fit in memory. Split it into shorter recordings.") from None
    if not len(recording.samples):
        raise RefusalError(f"{path} holds no samples. Give a recording with EEG in it.")
    date = recording.date or unix_date(float(recording.stamps[0]))
    recording = with_bids_channels(replace(recording, file=path.name, date=date), path, settings)
    return without_dropouts(with_events(recording, events or find_events_file(path)))
