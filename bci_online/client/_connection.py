"""HTTP, through `http.client`, which follows no redirect and knows nothing of proxy variables."""

from __future__ import annotations

import http.client
import json
import re
from typing import Any
from urllib.parse import urlsplit

from ._types import ClientError

RETRY_SECONDS = 0.25

_SCHEMES = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}


class Connection:
    """One thread's connection. It opens when it is needed, and stays open between calls."""

    def __init__(self, url: str, token: str | None, timeout: float) -> None:
        try:
            parts = urlsplit(url)
            if not parts.hostname:
                raise ValueError
            self._http = _SCHEMES[parts.scheme](parts.netloc, timeout=timeout)
        except (ValueError, KeyError, http.client.InvalidURL):
            raise ClientError(f"{url!r} is no address. Give one like http://127.0.0.1:8000.") from None
        if token and not re.fullmatch("[!-~]+", token):
            raise ClientError("The token holds a space or a character beyond ASCII. Copy it again.")
        self._url = f"{parts.scheme}://{parts.netloc}"
        self._prefix = parts.path.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def call(self, method: str, path: str, body: Any = None) -> Any:
        """Return the JSON that a route answers."""
        try:
            return json.loads(self.fetch(method, path, body))
        except ValueError:
            raise self._stranger("no JSON") from None

    def fetch(self, method: str, path: str, body: Any = None) -> bytes:
        """Return the bytes that a route answers. A body of bytes goes as it is, and any other as JSON."""
        status, content = self._exchange(method, path, body)
        if status < 300:
            return content
        try:
            problem = json.loads(content)["error"]
            raise ClientError(problem["message"], problem["code"])
        except (ValueError, KeyError, TypeError):
            raise self._stranger(f"HTTP {status}") from None

    def close(self) -> None:
        """Close the socket."""
        self._http.close()

    def _exchange(self, method: str, path: str, body: Any) -> tuple[int, bytes]:
        kind = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        content = body if body is None or isinstance(body, bytes) else _encode(body)
        try:
            self._http.request(method, self._prefix + path, content, {**self._headers, "Content-Type": kind})
            answer = self._http.getresponse()
            return answer.status, answer.read()
        except (OSError, http.client.HTTPException) as error:
            self.close()
            message = f"No answer from {self._url} ({error}). Check that `bci-online serve` runs there."
            raise ClientError(message, "unreachable") from None

    def _stranger(self, answer: str) -> ClientError:
        message = f"What answers at {self._url} ({answer}) is not bci-online. Check the address."
        return ClientError(message, "unreachable")


def _encode(body: Any) -> bytes:
    def plain(value: Any) -> Any:
        if not hasattr(value, "tolist"):  # NumPy's arrays and numbers have it.
            raise ClientError(f"A {type(value).__name__} cannot be sent. Give text, numbers, lists or dicts.")
        return value.tolist()

    return json.dumps(body, default=plain).encode()
