"""The model file: safetensors, with JSON in its metadata. docs/formats.md describes it."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from pydantic import ValidationError
from safetensors import SafetensorError

from bci_online.core import limits
from bci_online.core.errors import RefusalError, TooLargeError
from bci_online.core.fingerprints import from_reference
from bci_online.core.model import FORMAT_VERSION, Model, ModelInfo, content_digest
from bci_online.core.validation import explain
from bci_online.storage.files import write_atomically
from calibration import CalibrationError
from calibration.forms import load_form
from calibration.health.background import Background
from calibration.registry import abilities_of

FORMAT = "bci-online-model"
_LONGEST_HEADER = 2**22


def encode_model(model: Model) -> bytes:
    """Return the content of the model's file, which is the same each time."""
    metadata = {
        "format": FORMAT,
        "format_version": str(model.format_version),
        "model": model.text,
        "sha256": model.digest,
    }
    content = safetensors.numpy.save(model.arrays(), metadata)
    check_size(len(content), "The model")
    end = 8 + int.from_bytes(content[:8], "little")  # safetensors orders the metadata anew on each run.
    header = json.dumps(json.loads(content[8:end]), sort_keys=True, separators=(",", ":")).encode()
    header += b" " * (-len(header) % 8)
    return len(header).to_bytes(8, "little") + header + content[end:]


def save_model(model: Model, path: Path) -> None:
    """Write a model file, whole or not at all."""
    write_atomically(path, encode_model(model))


def load_model(path: Path) -> Model:
    """Read a model file, or refuse it."""
    try:
        check_size(path.stat().st_size, str(path))
        content = path.read_bytes()
    except OSError as error:
        raise RefusalError(
            f"Cannot read the model {path}: {error.strerror}. Check the path, or make one with `calibrate`."
        ) from None
    return decode_model(content, str(path))


def read_info(path: Path | os.DirEntry[str]) -> tuple[str, ModelInfo]:
    """Return a model's id and description from its header alone, or refuse. The arrays are not checked."""
    with open(path, "rb") as file:  # noqa: PTH123
        start = file.read(8)
        header = start + file.read(min(int.from_bytes(start, "little"), _LONGEST_HEADER))
        size = os.fstat(file.fileno()).st_size
    metadata, arrays = _header(header, path.name)
    with suppress(KeyError, TypeError, ValueError):
        if len(header) + max(each["data_offsets"][1] for each in arrays.values()) == size:
            return metadata["sha256"][:16], ModelInfo.model_validate_json(metadata["model"])
    model = load_model(Path(path))  # It says what is wrong.
    return model.id, model.info


def is_model_file(path: Path) -> bool:
    """Tell a model from a recording, by its first bytes."""
    try:
        with path.open("rb") as file:
            start = file.read(10)
    except OSError:
        return path.suffix == ".safetensors"
    return start[4:] == b'\0\0\0\0{"' or path.suffix == ".safetensors"


def decode_model(content: bytes, name: str) -> Model:
    """Return the model in `content`, which is not trusted. Nothing that fails here reaches a kernel."""
    metadata = _header(content, name)[0]
    try:
        arrays = safetensors.numpy.load(content)
        if content_digest(metadata.get("model", ""), arrays) != metadata.get("sha256"):
            raise CalibrationError("Its content does not match its checksum.")
        return _assemble(metadata["model"], arrays, int(metadata["format_version"]))
    except ValidationError as error:
        cause = explain(error.errors())
    except CalibrationError as error:
        cause = str(error)
    except (SafetensorError, KeyError, TypeError, ValueError):
        cause = "It is cut short or corrupt."
    raise RefusalError(f"{name} is a damaged model. {cause} Copy it again, or calibrate anew.")


def check_size(size: int, name: str) -> None:
    """Refuse a model that is past the limit."""
    if size > limits.MAX_MODEL_BYTES:
        raise TooLargeError(
            f"{name} is over the limit of {limits.MAX_MODEL_BYTES >> 20} MiB for a model. "
            "Calibrate with fewer channels or a shorter window."
        )


def _header(content: bytes, name: str) -> tuple[dict[str, str], dict[str, Any]]:
    """Return the metadata, and where each array lies."""
    try:
        length = min(int.from_bytes(content[:8], "little"), _LONGEST_HEADER)
        arrays = dict(json.loads(content[8 : 8 + length]))
        metadata = arrays.pop("__metadata__")
        version = int(metadata["format_version"]) if metadata["format"] == FORMAT else 0
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
        version = 0
    if version < 1:
        raise RefusalError(
            f"{name} is not a bci-online model, or is cut short. Give a file made by `calibrate`."
        )
    if version > FORMAT_VERSION:
        raise RefusalError(
            f"{name} has model format version {version}, newer than this release's {FORMAT_VERSION}. "
            "Upgrade bci-online."
        )
    return dict(metadata), arrays


def _assemble(text: str, arrays: dict[str, np.ndarray], version: int) -> Model:
    info = ModelInfo.model_validate_json(text)
    if len(set(info.channels)) != len(info.channels) or info.band[1] >= info.rate / 2:
        raise CalibrationError("Its channels repeat, or its band does not suit its rate.")
    form = load_form(info.form, info.n_times(info.rate), len(info.channels), _group(arrays, "form."))
    model = Model(info, form, _group(arrays, "statistics."), text, _group(arrays, "reference."), version)
    _check_reference(model)
    if model.statistics and (known := abilities_of(info.detector).statistics):
        known.check_statistics(model.statistics, len(info.channels))
    _ = model.rules, model.evidence, model.held_out.spread
    return model


def _check_reference(model: Model) -> None:
    for name, array in model.reference.items():
        if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
            raise CalibrationError(f"Its array reference.{name[:40]} must hold finite numbers.")
    from_reference(model.reference)
    Background.from_model(model.reference, {}, len(model.info.channels))


def _group(arrays: dict[str, np.ndarray], prefix: str) -> dict[str, np.ndarray]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
