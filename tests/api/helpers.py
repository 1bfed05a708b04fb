"""Small MNE objects, and the commands in this process."""

import logging
from functools import cache
from unittest import TestCase

import mne
from typer.testing import CliRunner

from bci_online.cli import _make_app
from tests.helpers import recording

NAMES = {"target": "odd", "nontarget": "standard"}


def as_raw(recorded, names=None):
    info = mne.create_info(list(recorded.layout.labels), recorded.layout.rate, "eeg")
    made = mne.io.RawArray(recorded.samples.T.astype(float) * 1e-6, info, verbose="error")
    texts = [(names or {}).get(marker.text.partition("/")[0], marker.text) for marker in recorded.markers]
    return made.set_annotations(mne.Annotations([marker.time for marker in recorded.markers], 0, texts))


@cache
def _raw(seed, seconds, amplitude, named):
    recorded = recording(seed, seconds, "oddball", n_channels=3, rate=128, amplitude=amplitude)
    return as_raw(recorded, NAMES if named else None)


def raw(seed=0, seconds=60, amplitude=2.0, named=False):
    return _raw(seed, seconds, amplitude, named).copy()


def epochs(source=None, **options):
    filtered = (source or raw()).copy().filter(1, 16, verbose="error")
    events, names = mne.events_from_annotations(filtered, verbose="error")
    return mne.Epochs(filtered, events, names, 0, 0.6, baseline=None, verbose="error", **options)


def command(*arguments):
    """Return the standard output, and the lines that were logged for standard error."""
    with TestCase().assertLogs("bci_online", logging.INFO) as logged:
        logging.getLogger("bci_online").info("")
        done = CliRunner().invoke(_make_app(), list(map(str, arguments)), catch_exceptions=False)
    return done.stdout, [record.getMessage() for record in logged.records[1:]]
