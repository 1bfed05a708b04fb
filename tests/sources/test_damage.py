"""Damaged files give a recording or a refusal, and no header makes a reader allocate what is not there."""

import tracemalloc

import numpy as np
import pytest

from bci_online.core.errors import RefusalError
from bci_online.sources.files import load_recording
from tests.sources.fuzz import WRITERS, failures
from tests.sources.helpers import bci2000, noise


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in ("matlab", "edf", "brainvision")])
def test_random_damage(tmp_path, name):
    assert list(failures(name, tmp_path, range(25))) == []


@pytest.mark.parametrize("field", [b"SourceCh= 3", b"StatevectorLen= 2"])
def test_a_bci2000_header_with_a_huge_count(tmp_path, field):
    content = bci2000(noise(20), np.zeros((20, 3), int))
    (tmp_path / "a.dat").write_bytes(content.replace(field, field + b"00000000"))
    tracemalloc.start()
    try:
        with pytest.raises(RefusalError, match="damaged"):
            load_recording(tmp_path / "a.dat")
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_a_matlab_file_with_an_unknown_type_of_data(tmp_path):
    path = WRITERS["matlab"](tmp_path)
    doubles = b"\x09\0\0\0" + (60 * 3 * 8).to_bytes(4, "little")
    path.write_bytes(path.read_bytes().replace(doubles, b"\xff\xff" + doubles[2:]))
    with pytest.raises(RefusalError):
        load_recording(path)
