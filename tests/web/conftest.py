"""A headless Chromium, and a real service for it to visit."""

from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import Service, unique
from tests.web.helpers import launch

_PATIENCE = 90_000  # Milliseconds. Only a failure waits so long.

expect.set_options(timeout=_PATIENCE)


@pytest.fixture(scope="module")  # Not longer: Playwright's event loop would be in other tests' way.
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def expected_errors():
    """Parts of the console errors that a test provokes on purpose."""
    return []


@pytest.fixture
def page(browser, expected_errors):
    """A page that fails its test on a console error, or on a request to anywhere but this machine."""
    errors, urls = [], []
    with browser.new_context(viewport={"width": 1000, "height": 640}) as context:
        context.set_default_timeout(_PATIENCE)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(f"uncaught {error.stack}"))
        page.on("request", lambda request: urls.append(request.url))
        page.on("websocket", lambda socket: urls.append(socket.url))
        yield page
    assert [error for error in errors if not any(part in error for part in expected_errors)] == []
    assert {urlsplit(url).hostname for url in urls} == {"127.0.0.1"}


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A service whose session `main` never finds its stream."""
    with Service(tmp_path_factory.mktemp("web"), "--eeg", unique("absent")) as service:
        yield service


@pytest.fixture
def connect(service):
    """Gives a function that starts a headset, and returns a running session on it."""

    def open_session(headset, **settings):
        cleanup.enter_context(headset)
        session = service.session(unique("session"))
        eeg = {"stream": headset.name, "stall_seconds": settings.pop("stall_seconds", 30)}
        service.call("POST", "/v1/sessions", {"name": session.name, "eeg": eeg, "markers": "none"} | settings)
        cleanup.callback(session.call, "DELETE")
        session.until_state("running")
        return session

    with ExitStack() as cleanup:
        yield open_session
