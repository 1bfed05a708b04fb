"""Reads recordings: XDF, CSV and text, BCI2000, and whatever MNE reads."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from bci_online.core.errors import RefusalError
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.sources.files.bids import with_bids_channels, with_bids_events
from bci_online.sources.files.screening import screened

_READERS = {
    ".xdf": "xdf",
    ".xdfz": "xdf",
    ".csv": "table",
    ".tsv": "table",
    ".txt": "table",
    ".easy": "table",
    ".dat": "bci2000",
}


def load_recording(path: Path | str, settings: SessionSettings | None = None) -> Recording:
    """Read a recording, or refuse. `settings` choose its streams and correct its metadata.

    Any rate is read; `channels.check_rate` tells whether the engine can work at it.
    """
    path, settings = Path(path), settings or SessionSettings()
    reader = _READERS.get(Path(path.name.lower().replace(".xdf.gz", ".xdfz")).suffix, "mne_formats")
    try:
        if path.stat().st_size == 0 and not path.is_dir():
            raise RefusalError(f"{path} is empty. Give a recording.")
        recording: Recording = import_module(f"{__name__}.{reader}").read(path, settings)
    except OSError as error:
        raise RefusalError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from None
    except MemoryError:
        raise RefusalError(f"{path} does not fit in memory. Split it into shorter recordings.") from None
    if not len(recording.samples):
        raise RefusalError(f"{path} holds no samples. Give a recording with EEG in it.")
    recording = with_bids_channels(replace(recording, file=path.name), path, settings.eeg)
    return screened(with_bids_events(recording, path), settings)
