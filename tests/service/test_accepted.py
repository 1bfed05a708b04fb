"""What the service has accepted breaks no later request and no start."""

import json
import tomllib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pydantic import ValidationError

from bci_online.core.settings import SessionSettings
from bci_online.storage.config import config_text
from bci_online.storage.folder import StoredSession
from tests.helpers import unique

TEXTS = st.text('a\0\n"\ud800\U0001f600', max_size=3)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXTS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(TEXTS, inner, max_size=2),
    max_leaves=4,
)


@given(st.dictionaries(TEXTS, VALUES, max_size=2))
@example({"a": [None]})
@example({"a": "\ud800"})
@example({"\ud800": 1})
@example({"a": float("nan")})
@example({"a": json.loads("[" * 300 + "]" * 300)})
@example({"a": [1, {"b": "c"}], "b": None})
def test_parameters_are_refused_or_come_back_from_both_files(params):
    try:
        stored = StoredSession(name="main", settings=SessionSettings(calibration={"params": params}))
    except ValidationError:
        return
    assert StoredSession.model_validate_json(stored.model_dump_json(indent=1)) == stored
    written = tomllib.loads(config_text(stored.settings)).get("calibration", {}).get("params", {})
    assert written == {key: value for key, value in params.items() if value is not None}


@pytest.mark.parametrize(
    ("verb", "route", "body"),
    [
        ("PATCH", "/settings", {"calibration": {"params": {"a": [None]}}}),
        ("POST", "/calibration", {"params": {"a": "\ud800"}}),
        ("PUT", "/text", {"text": "\ud800"}),
        ("PUT", "/text", {"text": "A" * 20_001}),
    ],
)
def test_what_could_not_be_stored_is_refused(service, open_session, verb, route, body):
    session = open_session(eeg=unique(), markers="none")
    headers = {"Content-Type": "application/json"}
    assert (
        service.http.request(
            verb, session.path + route, content=json.dumps(body), headers=headers
        ).status_code
        == 422
    )
    assert service.http.get(f"{session.path}/config").is_success
