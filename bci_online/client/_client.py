"""The client of one session."""

from __future__ import annotations

import atexit
import json
import logging
import math
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ._clock import Offset
from ._connection import RETRY_SECONDS, Connection
from ._feed import Feed
from ._sender import Sender
from ._types import ClientError, Flash, Result, Selection, build

_FIRST_TRIPS = 10
_MAX_FIELDS_LENGTH = 16_384
_MAX_MARKER_LENGTH = 1000
_SLOW_SECONDS = 3600.0  # For a fit, or for scoring many samples.

log = logging.getLogger(__package__)


class Client:
    """Connects to one session of a running service. Any thread may call its methods.

    `send`, `label`, `lsl_time` and a feed's `poll` never wait for the network. A failure is a `ClientError`.

    Parameters
    ----------
    url, session
        The service's address, and the session's name.
    token
        Default: the variable ``BCI_ONLINE_TOKEN``.
    clock
        What onsets are read from. It counts seconds, is never reset, and may be called from any thread.
    timeout
        Seconds to wait for an answer, for a flush, and before a feed reports an outage.

    Attributes
    ----------
    results, selections
        The session's output from now on, whoever sent the markers.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        session: str = "main",
        token: str | None = None,
        clock: Callable[[], float] = time.perf_counter,
        timeout: float = 10.0,
    ) -> None:
        token = os.environ.get("BCI_ONLINE_TOKEN") if token is None else token
        self._connect = connect = partial(Connection, url, token)
        self._path = path = f"/v1/sessions/{quote(session, safe='')}"
        self._timeout = timeout
        self._stopped = threading.Event()
        self._offset = Offset(clock)
        self._id_prefix = uuid.uuid4().hex[:12]
        self._sent = 0
        self._lock = threading.Lock()
        self.results = Feed(connect, f"{path}/scores", Result, timeout, self._stopped)
        self.selections = Feed(connect, f"{path}/selections", Selection, timeout, self._stopped)
        with closing(connect(timeout)) as connection:
            self._offset.measure(connection, _FIRST_TRIPS)
        self._sender = Sender(connect(timeout), path, self._offset, self._stopped)
        atexit.register(self.close)

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Flush, and stop the client's threads. It also happens when Python exits."""
        atexit.unregister(self.close)
        try:
            if not self._stopped.is_set():
                self.flush()
        finally:
            self._stopped.set()

    def status(self) -> dict[str, Any]:
        """Return the session's state, its stream's quality, and its warnings."""
        return self.request("GET", self._path)

    def health(self) -> dict[str, Any]:
        """Return whether the model still works: its `state`, its `warnings` and its `recent_auc`."""
        return self.status()["health"]

    def settings(self) -> dict[str, Any]:
        """Return the session's settings."""
        return self.request("GET", f"{self._path}/settings")

    def change_settings(self, **settings: Any) -> dict[str, Any]:
        """Change some settings, as with ``markers={"target": 2}`` or ``presets=["muse"]``, and return all."""
        self.flush()  # What has been sent is read by the settings under which it was sent.
        return self.request("PATCH", f"{self._path}/settings", settings)

    def wait_until_running(self, timeout: float = 120.0) -> dict[str, Any]:
        """Wait until the session's streams are open and its kernels warm, and return its status."""
        end = time.monotonic() + timeout
        while True:
            try:
                if (status := self.status())["state"] == "running":
                    return status
                cause = status["message"]
            except ClientError as error:
                if error.code != "unreachable":
                    raise
                cause = str(error)
            if time.monotonic() >= end:
                raise ClientError(f"The session is not running after {timeout:g} s. {cause}", "timeout")
            time.sleep(RETRY_SECONDS)

    def send(
        self, marker: str | int, onset: float | None = None, fields: Mapping[str, Any] | None = None
    ) -> str:
        """Queue a marker with any fields for rules, and return its result's id. `onset` defaults to now."""
        moment, text = self.lsl_time(onset), str(marker)
        if not 0 < len(text) <= _MAX_MARKER_LENGTH:  # The service would refuse its whole batch.
            raise ClientError(f"A marker of {len(text)} characters. Give 1 to {_MAX_MARKER_LENGTH}.")
        named = {"fields": _checked(fields)} if fields else {}
        with self._lock:
            self._sent += 1
            event_id = f"{self._id_prefix}-{self._sent}"
            self._sender.put({"marker": text, "time": moment, "id": event_id, **named})
        return event_id

    def label(self, event: str | Result, label: str) -> None:
        """Queue the truth, ``target`` or ``nontarget``, about the id that `send` returned or about a result.

        Telling it again corrects it. If it is too late, the next `flush` raises with the code ``too_late``.
        """
        if label not in ("target", "nontarget"):
            raise ClientError(f"{label!r} is no label. Give 'target' or 'nontarget'.")
        about = {"time": event.time} if isinstance(event, Result) else {"id": str(event)}
        self._sender.put({**about, "label": label})

    def decisions(self) -> dict[str, Any]:
        """Return the threshold for the setting `false_alarms`, what it should give, and what it has given."""
        self.flush()
        return self.request("GET", f"{self._path}/decisions")

    def flush(self) -> None:
        """Wait until the service has every event. Raise if it has not, or if it refused any."""
        self._sender.flush(self._timeout)

    def lsl_time(self, onset: float | None = None) -> float:
        """Return a reading of the client's clock, by default now, as a time on the service's LSL clock."""
        reading = self._offset.clock() if onset is None else onset
        if not abs(reading) < 1e15:
            raise ClientError(f"{reading} is no onset. Give a reading of the client's clock, in seconds.")
        return float(reading) + self._offset.value

    def start_selecting(self, **settings: Any) -> dict[str, Any]:
        """Turn flashes into selections, as with ``grid="6x6"`` or ``items=9``."""
        return self._call("PUT", f"{self._path}/selection", settings, _SLOW_SECONDS)  # A model may load.

    def stop_selecting(self) -> dict[str, Any]:
        """Stop making selections."""
        return self.request("DELETE", f"{self._path}/selection")

    def next_flashes(self, count: int = 1, *, pace: float = 0.125, new: bool = False) -> list[Flash]:
        """Return what to flash next, `pace` seconds apart. Give `new` with a selection's first call."""
        wanted = {"count": count, "pace": pace, "new": new}
        answer = self.request("POST", f"{self._path}/selection/flashes", wanted)
        return [build(Flash, flash) for flash in answer["flashes"]]

    def presence(self, **changes: Any) -> dict[str, Any]:
        """Return whether the person rests or calls, after any change such as ``calling=False``."""
        return self.request("PATCH" if changes else "GET", f"{self._path}/presence", changes or None)

    def set_next_prior(self, weights: Iterable[float]) -> dict[str, Any]:
        """Give a weight for each item, for the next selection that has had no flash."""
        self.flush()
        return self.request("PUT", f"{self._path}/selection/prior", {"prior": [*weights]})

    def start_ranking(self, items: int | None = None) -> dict[str, Any]:
        """Rank the pictures 1 to `items`, or those that get shown, in place of any earlier ranking."""
        self.flush()
        return self.request("PUT", f"{self._path}/ranking", {"items": items})

    def next_pictures(self, count: int = 1, pace: float = 0.1, new: bool = False) -> list[int]:
        """Return the pictures to show next, `pace` seconds apart. Send ``flash/N`` with picture N."""
        body = {"count": count, "pace": pace, "new": new}
        answer = self._call("POST", f"{self._path}/ranking/flashes", body, _SLOW_SECONDS)
        return [flash["items"][0] for flash in answer["flashes"]]

    def ranking(self, limit: int | None = None, wait: float = 5.0) -> dict[str, Any]:
        """Return the ranking, after at most `wait` seconds for the results of `next_pictures`."""
        self.flush()
        query = f"wait={wait:g}" + ("" if limit is None else f"&limit={limit:d}")
        return self._call("GET", f"{self._path}/ranking?{query}", None, _SLOW_SECONDS)

    def stop_ranking(self) -> dict[str, Any]:
        """Forget the ranking."""
        return self.request("DELETE", f"{self._path}/ranking")

    def text(self) -> str:
        """Return what the selections have typed."""
        return self.request("GET", f"{self._path}/text")["text"]

    def set_text(self, text: str) -> None:
        """Go on typing from `text`. An empty one clears it."""
        self.request("PUT", f"{self._path}/text", {"text": text})

    def start_calibration(self, **settings: Any) -> dict[str, Any]:
        """Collect the targets and non-targets that are sent from now on."""
        self.flush()
        return self._call("POST", f"{self._path}/calibration", settings, _SLOW_SECONDS)  # Priors are checked.

    def resume_calibration(self, **settings: Any) -> dict[str, Any]:
        """Go on adding to the trials of a calibration that is paused or has been fitted."""
        return self.start_calibration(**{**settings, "resume": True})

    def calibration_status(self) -> dict[str, Any]:
        """Return the calibration's counts, its AUC so far, and advice."""
        return self.request("GET", f"{self._path}/calibration")

    def fit(self, **settings: Any) -> dict[str, Any]:
        """Fit a model to the trials sent so far, activate it, and return its description."""
        self.flush()
        return self._call("POST", f"{self._path}/calibration/fit", settings, _SLOW_SECONDS)

    def cancel_fit(self) -> dict[str, Any]:
        """End the running fit. The `fit` that waits for it raises with the code ``cancelled``."""
        return self.request("DELETE", f"{self._path}/calibration/fit")

    def discard_calibration(self) -> dict[str, Any]:
        """Discard the calibration's trials."""
        return self.request("DELETE", f"{self._path}/calibration")

    def models(self, participant: str | None = None) -> list[dict[str, Any]]:
        """Return the stored models' descriptions, newest first, of everybody or of one participant."""
        return self.request("GET", f"/v1/models{_only(participant)}")["models"]

    def upload_model(self, path: str | os.PathLike[str]) -> dict[str, Any]:
        """Store a model file in the service, and return its description."""
        try:
            content = Path(path).read_bytes()
        except OSError as error:
            raise ClientError(f"Cannot read {path}: {error.strerror}. Check the path.", "file") from None
        return self.request("POST", "/v1/models", content)

    def download_model(self, model_id: str, path: str | os.PathLike[str]) -> None:
        """Write a stored model to a file."""
        self._download(f"{_model_path(model_id)}/file", path)

    def recordings(self, participant: str | None = None) -> list[dict[str, Any]]:
        """Return the stored recordings' descriptions, of everybody or of one participant."""
        return self.request("GET", f"/v1/recordings{_only(participant)}")["recordings"]

    def download_recording(self, name: str, path: str | os.PathLike[str]) -> None:
        """Write a stored recording to a file."""
        self._download(f"/v1/recordings/{quote(name, safe='')}/file", path)

    def participants(self) -> list[dict[str, Any]]:
        """Return everybody of whom the data folder holds anything, with what it holds."""
        return self.request("GET", "/v1/participants")["participants"]

    def delete_participant(self, name: str) -> dict[str, Any]:
        """Delete all that is a participant's. The answer's ``remaining`` says what could not be removed."""
        done = self._call("DELETE", f"/v1/participants/{quote(name, safe='')}", None, _SLOW_SECONDS)
        for each in done["remaining"]:
            log.warning("Warning: The %s %s remains. %s", each["kind"], each["name"], each["reason"])
        return done

    def swap(self, model_id: str) -> dict[str, Any]:
        """Score with a stored model from the next epoch on."""
        return self.request("PUT", f"{self._path}/model", {"id": model_id})

    def rollback(self) -> dict[str, Any]:
        """Go back to the model before this one."""
        return self.request("POST", f"{self._path}/model/rollback")

    def score(
        self,
        model_id: str,
        samples: Iterable[Iterable[float | None]],
        channels: Iterable[str],
        onsets: Iterable[int],
        *,
        rate: float | None = None,
        units: str | None = None,
        false_alarms: float | None = None,
    ) -> list[Result]:
        """Score raw EEG, a row for each sample or each channel, at `onsets`: sample indices from 0."""
        rows = [[_finite(value) for value in row] for row in samples]
        body = {"samples": rows, "channels": [*channels], "onsets": [*onsets], "rate": rate, "units": units}
        if false_alarms is not None:
            body["false_alarms"] = false_alarms
        answer = self._call("POST", f"{_model_path(model_id)}/score", body, _SLOW_SECONDS)
        for warning in answer.get("warnings", ()):
            log.warning("Warning: %s", warning)
        return [build(Result, entry) for entry in answer["scores"]]

    def request(self, method: str, path: str, body: Any = None) -> Any:
        """Call any route that answers JSON, such as ``request("GET", "/v1/streams")``."""
        return self._call(method, path, body, self._timeout)

    def _call(self, method: str, path: str, body: Any, timeout: float) -> Any:
        with closing(self._connect(timeout)) as connection:
            return connection.call(method, path, body)

    def _download(self, route: str, path: str | os.PathLike[str]) -> None:
        with closing(self._connect(self._timeout)) as connection:
            content = connection.fetch("GET", route)
        try:
            Path(path).write_bytes(content)
        except OSError as error:
            raise ClientError(f"Cannot write {path}: {error.strerror}. Check the path.", "file") from None


def _only(participant: str | None) -> str:
    return "" if participant is None else f"?participant={quote(participant, safe='')}"


def _model_path(model_id: str) -> str:
    return f"/v1/models/{quote(model_id, safe='')}"


def _checked(fields: Mapping[str, Any]) -> Any:
    """Return a copy of an event's fields as plain JSON, or refuse them before they spoil a batch."""
    try:
        text = json.dumps(dict(fields), allow_nan=False, default=lambda value: value.tolist())
    except (AttributeError, TypeError, ValueError) as error:
        raise ClientError(f"The fields are no JSON: {error}. Give texts, numbers and lists.") from None
    if len(text) > _MAX_FIELDS_LENGTH:
        raise ClientError(f"Fields of {len(text)} characters. Give at most {_MAX_FIELDS_LENGTH}.")
    return json.loads(text)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
