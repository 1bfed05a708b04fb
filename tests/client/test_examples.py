"""Runs the examples, and the image's health check, against a real service."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright
from pylsl import local_clock

from bci_online.sources.simulator import Headset
from bci_online.sources.simulator.live import LiveHeadset
from tests.client.helpers import ROOT, TOKEN
from tests.helpers import model, unique
from tests.web.helpers import launch

EXAMPLES = ROOT / "examples"
THREE_SCORED = [[f"flash/{item}", "ok"] for item in (1, 2, 3)]


def program(name):
    if not (path := shutil.which(name)):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return path


def output(*command):
    return subprocess.check_output(command, text=True).splitlines()


def test_the_minimal_client(service):
    lines = output(sys.executable, EXAMPLES / "client_minimal.py", service.url)
    assert [
        list(re.search("marker='(.*?)', status='(.*?)'", line).groups()) for line in lines
    ] == THREE_SCORED


def test_the_manual_shows_the_minimal_client():
    code = (EXAMPLES / "client_minimal.py").read_text().partition("\n\n")[2]
    assert code in (ROOT / "docs" / "clients.md").read_text()
    assert len(list(filter(None, code.splitlines()))) <= 10


def test_curl(service):
    program("curl")
    lines = output(program("sh"), EXAMPLES / "curl.sh", service.url)
    status, result, page, stored = (json.loads(line) for line in lines if not line.startswith("#"))
    assert (status["state"], result["marker"], result["status"]) == ("running", "flash/1", "ok")
    assert page["scores"][0]["seq"] == 1
    assert model().id in [entry["id"] for entry in stored["models"]]


def test_plain_pylsl(open_session, headset):
    session = open_session(eeg=headset.name, markers=(markers := unique()), model=model().id)
    lines = output(
        sys.executable, EXAMPLES / "pylsl_markers.py", "--markers", markers, "--session", session.name
    )
    assert [line.split()[:2] for line in lines] == THREE_SCORED
    assert [float(line.split()[2]) for line in lines] == [r["probability"] for r in session.scores(3)]


def test_the_browser(service, origin):
    with sync_playwright() as playwright, launch(playwright) as browser:
        page, errors = browser.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"{origin}/browser.html?{urlencode({'url': service.url, 'token': 'wrong'})}")
        expect(page.get_by_role("status")).to_contain_text("Check the session, the token", timeout=60_000)
        page.goto(f"{origin}/browser.html?{urlencode({'url': service.url, 'token': TOKEN})}")
        start = local_clock()
        page.get_by_role("button").click()
        expect(page.get_by_role("listitem")).to_have_count(3, timeout=60_000)
        lines = page.get_by_role("listitem").all_inner_texts()
    assert [line.split()[:2] for line in lines] == THREE_SCORED
    assert all(start < result["time"] < local_clock() for result in service.session().scores(3)[-3:])
    assert errors == []


def test_the_oddball_task_calibrates_and_then_finds_the_targets(service, headset):
    command = [sys.executable, EXAMPLES / "client_oddball.py", service.url, "--trials=50", "--interval=0.12"]
    scored = {"X": [], "o": []}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as task:
        for words in map(str.split, task.stdout):
            if words in (["X"], ["o"]):  # The simulated person watches the terminal.
                headset.stimulate(local_clock(), "target" if words == ["X"] else "nontarget")
            elif words[1] == "scored":
                scored[words[0]].append(float(words[2]))
    assert task.returncode == 0
    session = service.session()
    assert session.status()["model"] == session.call("GET", "/calibration")["model"] != model().id
    assert (len(scored["X"]), len(scored["o"])) == (3, 9)
    assert sum(scored["X"]) / 3 > sum(scored["o"]) / 9


def test_the_rapid_series_calibrates_and_then_ranks_the_animals_first(open_session):
    animals, ranked = {"cat", "horse", "owl"}, []
    with LiveHeadset(unique(), Headset(amplitude=8.0), markers=False) as headset:
        session = open_session(eeg=headset.name)
        command = [sys.executable, EXAMPLES / "client_pictures.py", session.service.url, "--examples=12"]
        command += ["--pace=0.08", f"--session={session.name}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as task:
            for words in map(str.split, task.stdout):
                if len(words) == 1:
                    wanted = words[0] in {*animals, "bear", "dog", "fish", "goat"}
                    headset.stimulate(local_clock(), "target" if wanted else "nontarget")
                elif "probability" in words:
                    ranked.append(words[0])
    assert (task.returncode, set(ranked[:3])) == (0, animals)


def test_the_images_health_check_needs_no_token_and_fails_without_a_service(service):
    found = re.search(r"^HEALTHCHECK .*\n +CMD (.*)", (ROOT / "docker" / "Dockerfile").read_text(), re.M)
    command = [sys.executable, *json.loads(found[1])[1:]]

    def check(port):
        return subprocess.run(command, env=os.environ | {"PORT": str(port)}, capture_output=True).returncode

    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert (check(urlsplit(service.url).port), check(unheard.getsockname()[1])) == (0, 1)
