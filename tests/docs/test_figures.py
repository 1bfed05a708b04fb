"""The one row of figures that stands on two pages says the same on both."""

from tests.docs.pages import tables


def test_the_default_detectors_accuracy():
    among_detectors = tables("docs/detectors.md")["Detectors"][0]
    among_peers = tables("docs/robust-lmm.md")["Accuracy"][0]
    assert among_detectors[1:4] + among_detectors[6:7] == among_peers[1:4] + among_peers[5:]
