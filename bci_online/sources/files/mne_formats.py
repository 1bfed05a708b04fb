"""Reads what MNE reads: FIF, EDF, BDF, GDF, BrainVision, EEGLAB and more."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from bci_online.core.errors import RefusalError
from bci_online.core.layout import listed
from bci_online.core.markers import Marker
from bci_online.core.recording import Recording
from bci_online.core.settings import SessionSettings
from bci_online.sources.channels import make_layout, microvolts_in
from bci_online.sources.files.markers import joined, trigger_markers

_BLOCK_VALUES = 2**22  # MNE gives float64, so a long file is converted a block at a time.
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def read(path: Path, settings: SessionSettings) -> Recording:
    """Read a file's samples as microvolts, with its annotations and the events of its trigger channel."""
    notes: list[str] = []
    with _guarded(path, notes):
        recording = from_raw(mne.io.read_raw(_header_of(path), verbose="warning"), settings, path.name)
    return replace(recording, warnings=(*notes, *recording.warnings))


def from_raw(raw: mne.io.BaseRaw, settings: SessionSettings | None = None, name: str = "") -> Recording:
    """Return a copy of what `raw` holds, which is left as it is. `name` is what messages call it."""
    settings = settings or SessionSettings()
    name = name or next((Path(file).name for file in raw.filenames if file), "the Raw")
    volts = np.array([_in_volts(channel) for channel in raw.info["chs"]])
    # Samples are scaled here, so a unit from the user says what MNE's supposed volts really are.
    layout = make_layout(
        name, raw.info["sfreq"], len(volts), raw.ch_names, _types(raw),
        ["uV" if flag else "" for flag in volts], settings.eeg.model_copy(update={"units": None}),
    )  # fmt: skip
    if layout.trigger is not None and "stim" not in raw.get_channel_types(layout.trigger):
        volts[layout.trigger] = _is_scaled(raw, layout.trigger)
    samples = _samples(raw, np.where(volts, microvolts_in(settings.eeg.units or "V") or 1e6, 1.0))
    stamps = np.arange(len(samples)) / layout.rate
    onsets = (raw.annotations.onset - raw.first_time) * (raw.info["sfreq"] / layout.rate)
    texts = raw.annotations.description
    markers = [Marker(float(t), str(text)) for t, text in zip(onsets, texts, strict=True) if np.isfinite(t)]
    notes = []
    if bad := [name for name in raw.info["bads"] if not settings.eeg.channels]:
        notes.append(
            f"The file marks {listed(bad)} as bad; calibration leaves them out unless you name them."
        )
    markers = joined(markers, trigger_markers(layout, samples, stamps), layout.rate)
    positions = _positions(raw, layout.labels)
    return Recording(layout, samples, stamps, markers, positions=positions, warnings=tuple(notes), file=name)


@contextmanager
def _guarded(path: Path, notes: list[str]) -> Iterator[None]:
    """Collect MNE's warnings in `notes`, and turn its failures into a refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield
        except (RefusalError, MemoryError):
            raise
        except Exception as error:  # noqa: BLE001  MNE's readers raise anything at all on a damaged file.
            raise RefusalError(_explain(path, error)) from None
    texts = (" ".join(str(warning.message).split()) for warning in caught)
    notes.extend(dict.fromkeys(text for text in texts if "naming conventions" not in text))


def _explain(path: Path, error: Exception) -> str:
    cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    if path.is_dir() or "Unsupported file type" in cause:
        return (
            f"{path} is not a kind of recording that can be read. "
            "Give an XDF, FIF, EDF, BDF, GDF, .vhdr, .set, BCI2000 .dat, CSV or text file."
        )
    return (
        f"Cannot read {path}: {cause}. Check that it is whole, with its companion files, or export it again."
    )


def _header_of(path: Path) -> Path:
    header = path.with_suffix(_HEADERS.get(path.suffix.lower(), path.suffix))
    return header if header.exists() else path


def _in_volts(channel: dict) -> bool:
    return bool(channel["unit"] == FIFF.FIFF_UNIT_V and channel["kind"] != FIFF.FIFFV_STIM_CH)


def _is_scaled(raw: mne.io.BaseRaw, column: int) -> bool:
    """Tell whether MNE took a trigger channel for microvolts, so that its codes came out as millionths."""
    return bool(np.nanmax(np.abs(raw.get_data([column], verbose="warning"))) < 0.5)


def _types(raw: mne.io.BaseRaw) -> list[str]:
    types = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    return ["misc" if name in raw.info["bads"] else kind for name, kind in types]


def _samples(raw: mne.io.BaseRaw, scales: np.ndarray) -> np.ndarray:
    samples = np.empty((raw.n_times, len(scales)), np.float32)
    step = _BLOCK_VALUES // len(scales)
    for start in range(0, raw.n_times, step):
        block = raw.get_data(start=start, stop=min(start + step, raw.n_times), verbose="warning")
        np.multiply(block.T, scales, out=samples[start : start + step], casting="unsafe")
    return samples


def _positions(raw: mne.io.BaseRaw, labels: tuple[str, ...]) -> dict[str, tuple[float, float, float]]:
    places = {
        label: channel["loc"][:3]
        for label, channel in zip(labels, raw.info["chs"], strict=True)
        if channel["kind"] == FIFF.FIFFV_EEG_CH
    }
    return {
        label: tuple(xyz.tolist()) for label, xyz in places.items() if np.isfinite(xyz).all() and xyz.any()
    }
