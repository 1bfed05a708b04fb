"""Keeps a session busy for latency.py: ``disturb.py URL SESSION MODEL_ID...``.

It fits without pause, swaps models every second, and asks for what an open dashboard asks for.
"""

import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count, cycle

import httpx
from websockets.sync.client import connect

URL, NAME, *MODELS = sys.argv[1:]


def client() -> httpx.Client:
    """Return a connection to the session."""
    return httpx.Client(base_url=f"{URL}/v1/sessions", timeout=None, trust_env=False)


def again_and_again(work: Callable[[], None]) -> None:
    """Start `work` afresh whenever the service, which is frozen between turns, drops an idle connection."""
    while True:
        with suppress(httpx.TransportError):
            work()


def fit() -> None:
    """Fit again and again, on a calibration that keeps growing."""
    with client() as http:
        while True:
            http.post(f"/{NAME}/calibration", json={"resume": True})
            if http.post(f"/{NAME}/calibration/fit").is_success:
                print("fitted", file=sys.stderr, flush=True)
            else:
                time.sleep(1)


def swap() -> None:
    """Swap models."""
    with client() as http:
        for model in cycle(MODELS):
            http.put(f"/{NAME}/model", json={"id": model}).raise_for_status()
            time.sleep(1)


def watch() -> None:
    """Poll as the dashboard does."""
    with client() as http:
        after = 0
        for tick in count():
            after = http.get(f"/{NAME}/signal?after={after}").json()["next"]
            for route in ("", "/calibration", "/selection", "/averages") if tick % 5 == 0 else ():
                http.get(f"/{NAME}{route}").raise_for_status()
            time.sleep(0.2)


if __name__ == "__main__":
    for work in (fit, swap, watch):
        threading.Thread(target=again_and_again, args=(work,), daemon=True).start()
    with connect(f"{URL.replace('http', 'ws')}/v1/sessions/{NAME}/feed", ping_interval=None) as feed:
        print("ready", file=sys.stderr, flush=True)
        for _ in feed:
            pass
