"""A live session says at once, and everywhere, that its model has stopped working."""

import json
from dataclasses import replace

import numpy as np
from websockets.sync.client import connect as open_feed

from tests.helpers import model, recording, wait_for


def send(sender, session, until):
    """Send ten seconds at a time, and wait until each piece has arrived."""
    for end in np.arange(sender.sent + 10, until + 1, 10):
        sender.send(end)
        session.until(lambda status, end=end: status["eeg"]["samples"] >= end * sender.recorded.layout.rate)


def test_a_cap_that_comes_off_is_told_everywhere_and_clears(connect):
    recorded = recording(0, 100)
    samples, off = recorded.samples.copy(), (recorded.stamps >= 30) & (recorded.stamps < 60)
    samples[off] = np.random.default_rng(0).normal(0, 30, samples[off].shape)
    sender, session = connect(replace(recorded, samples=samples, markers=[]))

    def metric():
        return (
            f'bci_online_model_unwell{{session="{session.name}"}} 1.0'
            in session.service.http.get("/metrics").text
        )

    send(sender, session, 30)
    session.until(lambda status: status["health"]["state"] == "ok")
    with open_feed(session.feed_url, proxy=None) as feed:
        send(sender, session, 60)
        warning = session.until_warning("cap may be off")
        wait_for(
            lambda: json.loads(feed.recv(60)).get("health", {}).get("warnings") == [warning], blocks=True
        )
    assert (session.status()["health"]["state"], metric()) == ("unwell", True)
    send(sender, session, 90)
    status = session.until(lambda status: status["health"]["state"] == "ok")
    assert (warning in status["warnings"], metric()) == (False, False)


def test_late_markers_get_an_offset_that_mends_them(connect):
    recorded = recording(0, 100)
    late = [marker._replace(time=marker.time + 0.3) for marker in recorded.markers]
    sender, session = connect(replace(recorded, markers=late))
    send(sender, session, 30)
    session.until(lambda status: status["health"]["recent_auc"])
    send(sender, session, 60)
    health = session.until(lambda status: status["health"]["suggested_offset"])["health"]
    assert abs(health["suggested_offset"] + 0.3) < 0.04
    session.call("PATCH", "/settings", {"markers": {"offset": health["suggested_offset"]}})
    session.until(lambda status: status["state"] == "running" and not status["health"]["faults"])
    send(sender, session, 90)
    session.until(lambda status: (status["health"]["recent_auc"] or 0) > 0.75)


def test_nothing_is_learned_from_reversed_electrodes(connect):
    recorded = recording(0, 100)
    markers = [marker for marker in recorded.markers if marker.time > 40]
    reverse = replace(recorded, samples=recorded.samples[:, ::-1].copy(), markers=markers)
    sender, session = connect(reverse, selection={"grid": "6x6", "learn": True})
    send(sender, session, 40)
    session.until_warning("reverse order")
    send(sender, session, 70)
    session.until_warning("Learning is paused")
    assert session.status()["model"] == model().id
