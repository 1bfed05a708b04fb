"""How soon and how fast a simulated person types on the stimulus page: ``python benchmarks/typewriter.py``.

The person is the tests' own, with the simulator's default response. They watch the page in headless Chromium,
in real time, and every setting of the page is left as it is. With ``--before FOLDER``, the service and its
page come from that copy of release 0.1.0, which calibrates on ten letters and has no space and no delete.
"""

import argparse
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from playwright.sync_api import Page, sync_playwright

from bci_online.sources.lsl.loopback import confine_to_loopback

ROOT = Path(__file__).resolve().parents[1]
SENTENCE = "PLEASE OPEN THE WINDOW AND BRING ME SOME WATER "
PATIENCE_SECONDS = 900


class Run(NamedTuple):
    """Seconds from Start to the first right word, and the right characters and seconds after it."""

    first_word: float
    characters: int
    seconds: float


def time_typing(page: Page, started: float, wish: str, first_word: int, mends: bool) -> Run:
    """Watch the text until it is written. Without delete, a wrong letter stays, and is not counted."""
    first = None
    while time.monotonic() < started + PATIENCE_SECONDS:
        page.wait_for_timeout(100)
        typed = page.locator("#typed").text_content() or ""
        if first is None and typed.startswith(wish[:first_word]):
            first, by_then = time.monotonic(), len(typed)
        if typed.startswith(wish.rstrip()) if mends else len(typed) == len(wish):
            if first is None:
                break
            right = sum(got == wanted for got, wanted in zip(typed, wish, strict=False))
            return Run(first - started, right - by_then, time.monotonic() - first)
    sys.exit(f"The person did not get their sentence, but {typed!r}.")


def measure(page: Page, person: Any, url: str, sentence: str, before: bool) -> Run:
    """Press Start, and time what follows."""
    person.watch(page)
    page.goto(f"{url}/stimulus")
    page.get_by_label("I have read this warning").check()
    person.wish = sentence.replace(" ", "")[:30] if before else sentence  # The old page shows 30 letters.
    page.locator("#begin").click()
    started = time.monotonic()
    if before:
        page.locator("[value=spell]:checked").wait_for(timeout=1000 * PATIENCE_SECONDS)
        page.locator("#begin").click()
    return time_typing(page, started, person.wish, sentence.index(" "), mends=not before)


def run(seed: int, sentence: str, before: Path | None, folder: Path) -> Run:
    """Give one person a new service and a new browser."""
    from bci_online.sources.simulator import Headset
    from tests.helpers import Service
    from tests.web.helpers import Person, launch

    person, code = Person(Headset(seed=seed)), before or ROOT
    arguments = "--eeg", person.name, "--markers", "none"
    service = Service(folder, *arguments, env={"PYTHONPATH": str(code)}, cwd=code)
    with person, service, sync_playwright() as playwright:
        service.session().until_state("running")
        return measure(launch(playwright).new_page(), person, service.url, sentence, bool(before))


def main() -> None:
    """Print a line for each person."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--before", type=lambda path: Path(path).resolve(), metavar="FOLDER")
    parser.add_argument("--people", type=int, default=3)
    parser.add_argument("--sentence", default=SENTENCE)
    options = parser.parse_args()
    sys.path.insert(0, str(ROOT))
    print("| Person | Start to the first right word | Correct characters a minute after it |\n|---|---|---|")
    with TemporaryDirectory() as folder:
        confine_to_loopback(Path(folder))
        for seed in range(options.people):
            first, right, seconds = run(
                seed, options.sentence.upper(), options.before, Path(folder) / str(seed)
            )
            rate = f"{60 * right / seconds:.1f} ({right} in {seconds:.0f} s)"
            print(f"| {seed} | {first:.0f} s | {rate} |", flush=True)


if __name__ == "__main__":
    main()
