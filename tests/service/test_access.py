import re
import subprocess
import sys

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect as websocket

from bci_online.core import limits
from bci_online.storage.model_file import encode_model
from tests.helpers import Service, model, unique
from tests.processes import run

LAB = "http://localhost:5500"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    flags = "--eeg", unique(), "--markers", "none", "--allow-origin", LAB
    with Service(
        tmp_path_factory.mktemp("guarded"), *flags, env={"BCI_ONLINE_TOKEN": "s3cret"}, token="s3cret"
    ) as service:
        yield service


def problem(response):
    assert set(response.json()) == {"error"}
    assert set(response.json()["error"]) == {"code", "message"}
    return response.status_code, response.json()["error"]["code"]


def test_listening_beyond_loopback_needs_a_token(tmp_path):
    refused = run("serve", "--host", "0.0.0.0", "--data-dir", tmp_path / "data")
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
    assert "needs a token" in refused.stderr
    assert not (tmp_path / "data").exists()


def test_the_token_guards_every_route_but_health(guarded):
    paths = guarded.call("GET", "/openapi.json")["paths"]
    routes = [
        (method, re.sub(r"{\w+}", "main", path)) for path, methods in paths.items() for method in methods
    ]
    with httpx.Client(base_url=guarded.url, trust_env=False) as stranger:
        for method, path in [*routes, ("get", "/"), ("get", "/docs"), ("get", "/openapi.json")]:
            for headers in ({}, {"Authorization": "Bearer s3cre"}):
                response = stranger.request(method, path, headers=headers)
                assert (
                    response.is_success
                    if path == "/v1/health"
                    else problem(response) == (401, "unauthorized")
                )
    with pytest.raises(InvalidStatus):
        websocket(guarded.session().feed_url)
    with websocket(guarded.session().feed_url + "?token=s3cret") as feed:
        assert '"state"' in feed.recv(30)
    assert "s3cret" not in guarded.log.read_text()


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "elsewhere.example"},
        {"Host": "127.0.0.1.elsewhere.example"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ],
)
def test_a_foreign_page_can_neither_read_nor_change(service, headers):
    for method, path in (("GET", "/v1/sessions"), ("POST", "/v1/sessions"), ("DELETE", "/v1/models/x")):
        response = service.http.request(method, path, headers=headers)
        assert problem(response) == (403, "forbidden")
        assert "access-control-allow-origin" not in response.headers


def test_an_allowed_page_gets_in_and_another_does_not(guarded):
    asking = {
        "Origin": LAB,
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization",
    }
    preflight = httpx.options(f"{guarded.url}/v1/sessions/main/events", headers=asking, trust_env=False)
    assert preflight.headers["access-control-allow-origin"] == LAB
    assert guarded.http.get("/v1/time", headers={"Origin": LAB}).headers["access-control-allow-origin"] == LAB
    url = guarded.session().feed_url + "?token=s3cret"
    with websocket(url, origin=LAB) as feed:
        assert feed.recv(30)
    with pytest.raises(InvalidStatus):
        websocket(url, origin="https://elsewhere.example")


@pytest.mark.parametrize("name", ["../x", "..", "a/b", "a\\b", "C:x", "a\n", "", "x" * 65])
def test_names_cannot_leave_the_data_folder(service, name):
    assert problem(service.http.post("/v1/sessions", json={"name": name})) == (422, "invalid")


def test_model_ids_are_not_paths(service):
    for path in ("..%2Fbci-online.json/file", "%2E%2E/file", "..%5Clock"):
        assert problem(service.http.get(f"/v1/models/{path}")) == (404, "not_found")
    body = {"name": "x", "model": str(service.folder / "models" / f"{service.upload(model())}.safetensors")}
    assert problem(service.http.post("/v1/sessions", json=body)) == (404, "not_found")


def test_uploads_come_raw_or_in_a_form_and_damage_is_refused(service):
    content = encode_model(model())
    assert service.call("POST", "/v1/models", files={"file": ("m", content)})["id"] == model().id
    for damaged in (b"", content[:-1], content[:-1] + b"x"):
        assert problem(service.http.post("/v1/models", content=damaged)) == (422, "invalid")


def test_limits_and_mistakes_get_the_one_error_shape(service, open_session):
    events = open_session(eeg=unique(), markers="none").path + "/events"
    large = b" " * (limits.MAX_BODY_BYTES + 1)
    json_type = {"Content-Type": "application/json"}
    assert problem(service.http.post(events, content=large)) == (413, "too_large")
    assert problem(service.http.post(events, content=iter([large]), headers=json_type)) == (413, "too_large")
    for body in (
        b"{",
        b'{"marker": "a", "time": NaN}',
        b'{"marker": "\\ud800"}',
        b'{"markr": "a"}',
        b"[" * 9999,
    ):
        assert problem(service.http.post(events, content=body, headers=json_type))[0] in (400, 422)
    assert problem(service.http.get("/nowhere")) == (404, "not_found")
    assert problem(service.http.put("/v1/time")) == (405, "method_not_allowed")
    window = {"name": "x", "calibration": {"window": [0, limits.MAX_WINDOW_SECONDS + 1]}}
    assert problem(service.http.post("/v1/sessions", json=window)) == (422, "invalid")
    flood = [{"marker": "x"}] * limits.MAX_EVENTS_AT_ONCE
    assert (429, "too_many") in [
        problem(r) for _ in range(3) if (r := service.http.post(events, json=flood)).is_error
    ]


def test_sessions_are_limited(service, open_session):
    for _ in range(limits.MAX_SESSIONS):
        last = open_session(eeg=unique(), markers="none", model=None)
    assert problem(service.http.post("/v1/sessions", json={"name": last.name.upper()})) == (409, "conflict")
    assert problem(service.http.post("/v1/sessions", json={"name": "more"})) == (429, "too_many")


def test_schemathesis_finds_no_server_error(tmp_path):
    with Service(tmp_path, "--eeg", unique(), "--markers", "none") as service:
        fixed = f'"path.name" = "main"\n"path.id" = "{service.upload(model())}"\n"query.wait" = 0\n'
        (tmp_path / "schemathesis.toml").write_text(f"[parameters]\n{fixed}")
        options = "--checks not_a_server_error --phases fuzzing -n 15 --seed 1 --generation-database none"
        options += " --request-timeout 120"  # A fit waits for its worker to start.
        unwanted = "delete_session", "delete_model", "streams", "start_simulator", "start_headset"
        skipped = [f"--exclude-operation-id={name}" for name in unwanted]
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json"]
        done = subprocess.run(
            [*command, *options.split(), *skipped], cwd=tmp_path, capture_output=True, text=True
        )
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"\d{3,} generated", done.stdout)
    assert "Traceback" not in service.log.read_text()
