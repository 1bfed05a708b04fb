"""Gives every error the one JSON shape."""

import json
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from bci_online.core.errors import RefusalError
from bci_online.core.validation import explain
from calibration.errors import CalibrationError

_REMEDIES = {404: "/docs lists the routes.", 405: "/docs lists each route's methods."}


def error_body(code: str, message: str) -> dict[str, dict[str, str]]:
    """Return an error as it is sent."""
    return {"error": {"code": code, "message": message}}


def refusal_response(refusal: RefusalError) -> Response:
    """Return the answer to a refused request."""
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}.get(refusal.status, {})
    return _response(refusal.status, refusal.code, str(refusal), headers)


def handle_errors(app: FastAPI) -> None:
    """Make `app` answer every kind of error in that shape."""
    for kind in (
        RefusalError,
        CalibrationError,
        RequestValidationError,
        HTTPException,
        ClientDisconnect,
        Exception,
    ):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and isinstance(error.__cause__, RefusalError):
        error = error.__cause__  # FastAPI wraps what is raised while it reads the body.
    if isinstance(error, RefusalError):
        return refusal_response(error)
    if isinstance(error, RequestValidationError):
        plain = any(isinstance(each.get("input"), bytes) for each in error.errors())
        hint = " Send JSON, with 'Content-Type: application/json'." if plain else ""
        return refusal_response(RefusalError(explain(error.errors()) + hint))
    if isinstance(error, CalibrationError | ClientDisconnect):
        return refusal_response(RefusalError(str(error)))
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).name.lower()
        message = f"{error.detail}. {_REMEDIES.get(error.status_code, 'Check the request against /docs.')}"
        return _response(error.status_code, code, message, dict(error.headers or {}))
    return _response(
        500, "internal", "Internal error. The service's log has the details; please report it.", {}
    )


def _response(status: int, code: str, message: str, headers: dict[str, str]) -> Response:
    return Response(json.dumps(error_body(code, message)), status, headers, "application/json")
