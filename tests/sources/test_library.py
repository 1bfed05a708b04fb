import sys

import pytest

from bci_online.core.errors import RefusalError
from bci_online.sources.lsl.library import require_liblsl


def test_a_missing_liblsl_is_refused_in_two_lines(tmp_path, monkeypatch):
    require_liblsl()
    (tmp_path / "liblsl.so").write_text("not a library")
    monkeypatch.setenv("PYLSL_LIB", str(tmp_path / "liblsl.so"))
    for name in [name for name in sys.modules if name.partition(".")[0] == "pylsl"]:
        monkeypatch.delitem(sys.modules, name)
    with pytest.raises(RefusalError, match="conda install") as refusal:
        require_liblsl()
    assert len(str(refusal.value).splitlines()) == 2
