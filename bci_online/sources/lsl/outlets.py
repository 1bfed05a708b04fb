"""Publishes EEG and its markers on LSL, the way a headset and an experiment would."""

import json
import time
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import pylsl

from bci_online.core.errors import RefusalError
from bci_online.core.fields import TEXT_FIELD, all_fields
from bci_online.core.layout import Layout
from bci_online.core.markers import ZERO_BASED_STREAM_TYPE, Marker
from bci_online.sources.channels import describe_columns

_POLL_SECONDS = 0.02


class Outlets:
    """The float32 stream `name`, of type EEG, and the string stream ``name-markers``.

    `facts` go into the EEG stream's description, under ``bci_online``. `like` are the markers to come: they
    give their stream its type, and a second column, of JSON, if they have fields that their texts lack.
    """

    def __init__(
        self,
        name: str,
        layout: Layout,
        like: Sequence[Marker] = (),
        markers: bool = True,
        source_id: str = "",
        facts: Mapping[str, str] | None = None,
    ) -> None:
        if not name.strip() or not name.isprintable():
            raise RefusalError(f"{name!r} cannot name a stream. Give a name of printable characters.")
        self.name, self.markers_name = name, f"{name}-markers"
        kind = ZERO_BASED_STREAM_TYPE if any(marker.zero_based for marker in like) else "Markers"
        self._width = 1 + any(text != marker.text for marker in like for text in marker.fields.values())
        source = f"bci-online:{self.markers_name}"
        info = pylsl.StreamInfo(self.markers_name, kind, self._width, 0, "string", source)
        if self._width > 1:
            info.set_channel_labels([TEXT_FIELD, "fields"])
        # The markers come first, so that whoever finds the EEG finds them too.
        self._markers = _open(info) if markers else None
        self._eeg: pylsl.StreamOutlet | None = _open(_eeg_info(name, layout, source_id, facts or {}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def has_receiver(self) -> bool:
        """Whether anybody is reading the EEG."""
        return bool(self._eeg and self._eeg.have_consumers())

    def push_samples(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        """Send samples, (n_samples, n_columns), each with its own stamp."""
        if self._eeg and len(stamps):
            self._eeg.push_chunk(samples, stamps.tolist())

    def push_marker(self, text: str, stamp: float, fields: Mapping[str, str] | None = None) -> None:
        """Send a marker. Any thread may."""
        if outlet := self._markers:
            named = all_fields(Marker(stamp, text, fields=fields)) if fields else {}
            named.pop(TEXT_FIELD, None)
            outlet.push_sample([text, json.dumps(named) if named else ""][: self._width], stamp)

    def wait_for_receiver(self, markers_seconds: float) -> None:
        """Wait until the EEG has a receiver, then at most `markers_seconds` until the markers have one."""
        while self._eeg and not self.has_receiver:  # liblsl's own wait would not hear Ctrl-C.
            time.sleep(_POLL_SECONDS)
        deadline = time.monotonic() + markers_seconds
        while self._markers and not self._markers.have_consumers() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)

    def close(self) -> None:
        """Take the streams off the network. What was sent a moment ago may be lost."""
        self._eeg = self._markers = None


def _eeg_info(name: str, layout: Layout, source_id: str, facts: Mapping[str, str]) -> pylsl.StreamInfo:
    source_id = source_id or f"bci-online:{name}"
    info = pylsl.StreamInfo(name, "EEG", len(layout.labels), layout.rate, "float32", source_id)
    if facts:
        ours = info.desc().append_child("bci_online")
        for tag, text in facts.items():
            ours.append_child_value(tag, text)
    channels = info.desc().append_child("channels")
    for description in describe_columns(layout):
        channel = channels.append_child("channel")
        for tag, text in zip(("label", "type", "unit"), description, strict=True):
            channel.append_child_value(tag, text)
    return info


def _open(info: pylsl.StreamInfo) -> pylsl.StreamOutlet:
    try:
        return pylsl.StreamOutlet(info)
    except RuntimeError:
        raise RefusalError(
            f"LSL could not open the stream {info.name()}. Check that the network is up and has free ports."
        ) from None
