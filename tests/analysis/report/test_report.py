"""The report, read back as a browser would read it."""

import base64
import re
from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from bci_online.analysis.report import write_report
from bci_online.analysis.report.drawing import Signals
from bci_online.analysis.report.views import linear_weights
from bci_online.core.settings import SessionSettings
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from calibration import make_detector
from calibration.features.binning import bin_means
from tests.helpers import recording
from tests.web.helpers import launch

EVERY_REPORT = {
    "Class averages", "Signed r²", "ROC curve", "Scores", "Reliability", "Learning curve",
    "What the score follows", "Epochs by score", "Hits against false alarms",
}  # fmt: skip
ODD_NAMES = ("<img src=x>", r"$\nope{$", "脳波\x07&")
ODD_FILE = "<script>alert(1)</script>$model.xdf"


@cache
def epochs(n_channels=8, seconds=40):
    recorded = recording(0, seconds, "oddball", n_channels=n_channels, rate=128, amplitude=3.0)
    return cut_recordings([recorded], SessionSettings())


def report(path, cut, detector, positions=None, source="run.xdf"):
    settings = SessionSettings(calibration={"detector": detector}, participant="<i>p7", note="Tired & $cold")
    fit = calibrate(cut, settings, sources=[source])
    write_report(fit, positions or {}, path)
    return fit, path.read_text(encoding="utf-8")


def figures(page):
    """Return the texts in each figure, by its title."""
    found = re.findall(r'<img alt="([^"]+)" src="data:image/svg\+xml;base64,([^"]+)"', page)
    trees = {title: ElementTree.fromstring(base64.b64decode(data)) for title, data in found}
    return {title: {text.text for text in tree.iterfind(".//{*}text")} for title, tree in trees.items()}


@pytest.mark.parametrize(
    ("detector", "n_channels", "own"),
    [
        ("robust-lmm", 8, {"Weights"}),
        ("wavelet-lmm", 3, {"Adjusted single trials", "Single-trial amplitudes"}),
        ("t-cwt", 1, {"t-scalogram", "Weights"}),
    ],
)
def test_each_detector_gets_its_own_view(tmp_path, detector, n_channels, own):
    fit, page = report(tmp_path / "r.html", epochs(n_channels), detector)
    drawn = figures(page)
    assert set(drawn) == EVERY_REPORT | {"Scalp maps"} | own
    assert f"AUC {fit.assessment.auc:.3f}" in drawn["ROC curve"]
    assert set(fit.epochs.channels) <= drawn["Class averages"]
    assert fit.model.id in page


def test_a_dense_montage_with_few_trials(tmp_path):
    positions = recording(0, 20, "oddball", n_channels=256, rate=128, amplitude=3.0).positions
    _, page = report(tmp_path / "r.html", epochs(256, 20), "diagonal-qda", positions)
    assert set(figures(page)) == EVERY_REPORT | {"Scalp maps"}
    assert "8 channels of 256" in page
    assert "have a known position" not in page
    assert len(page) < 3e6


@pytest.fixture(scope="module")
def odd_report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "odd.html"
    cut = replace(epochs(3), channels=ODD_NAMES, warnings=("<b>Left out</b> a channel.",))
    with matplotlib.rc_context({"text.usetex": True}):
        report(path, cut, "spectral", source=ODD_FILE)
        assert matplotlib.rcParams["text.usetex"]
    return path


def test_names_stay_text_in_the_figures(odd_report):
    page = odd_report.read_text(encoding="utf-8")
    assert {*ODD_NAMES[:2], r"脳波\x07&"} <= figures(page)["Signed r²"] & figures(page)["Spectra"]
    assert "positions are not known" in page


def test_a_browser_shows_everything_and_fetches_nothing(odd_report):
    with sync_playwright() as playwright, launch(playwright) as browser:
        page, requests = browser.new_page(viewport={"width": 400, "height": 800}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(odd_report.as_uri())
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 10
        assert page.evaluate("document.documentElement.scrollWidth") == 400
        assert ODD_FILE in page.inner_text("header")
        assert "<i>p7" in page.inner_text("header")
        assert "Tired & $cold" in page.inner_text("dl")
        assert page.inner_text("li") == "<b>Left out</b> a channel."
        assert [url for url in requests if not url.startswith("data:")] == [odd_report.as_uri()]


def test_one_huge_artefact_does_not_hide_the_response():
    clean = epochs()
    X = clean.X.copy()
    X[np.flatnonzero(clean.y == 0)[0]] = 1e8
    before, after = (Signals(each).r_squared for each in (clean, replace(clean, X=X)))
    assert np.corrcoef(before.ravel(), after.ravel())[0, 1] > 0.8


@pytest.mark.parametrize("name", ["robust-lmm", "toeplitz-lda"])
def test_the_weights_shown_are_those_that_make_the_score(name):
    cut = epochs()
    detector = make_detector(name, sfreq=cut.rate).fit(cut.X, cut.y)
    weights = linear_weights(detector.compile())
    steps = (
        cut.X.swapaxes(1, 2) if len(weights) == cut.X.shape[2] else bin_means(cut.X, detector.compile().edges)
    )
    assert np.corrcoef(np.tensordot(steps, weights, 2), detector.decision_function(cut.X))[0, 1] > 0.9
