"""A program written against a release keeps working: routes, fields, flags and imports are only added to."""

from pathlib import Path

from bci_online.core.settings import ServerSettings
from bci_online.service.app import make_app
from tests.surface import describe


def test_nothing_that_was_released_has_gone():
    spec = make_app(None, ServerSettings()).openapi()
    present = {*describe.python(), *describe.commands(), *describe.columns(), *describe.routes(spec)}
    releases = sorted(Path(__file__).parent.glob("*.txt"))
    assert releases
    for release in releases:
        assert sorted(set(release.read_text(encoding="utf-8").splitlines()) - present) == [], release.name
