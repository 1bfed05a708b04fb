"""Reads a large table of numbers out of JSON a block at a time. As Python's lists it would take gigabytes."""

import re
from typing import Annotated

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from bci_online.core.errors import RefusalError

_BLOCK_BYTES = 2**18
_LAST_ROW = re.compile(rb"\]\s*\]")
_NOT_PUNCTUATION = bytes(set(range(256)) - set(b"[],"))
_BLANK_BRACKETS = bytes.maketrans(b"[]", b"  ")
_NUMBERS: TypeAdapter[list[float | None]] = TypeAdapter(
    Annotated[list[Annotated[float, Field(allow_inf_nan=False)] | None], Field(fail_fast=True)]
)


def split_rows(body: bytes, key: str) -> tuple[bytes, bytes]:
    """Return a JSON object with ``[[]]`` for the list of rows under `key`, and that list, if it has one."""
    first = re.search(rb'"%s"\s*:\s*(\[)\s*\[' % key.encode(), body)
    if not (first and (last := _LAST_ROW.search(body, first.end()))):
        return body, b""
    return body[: first.start(1)] + b"[[]]" + body[last.end() :], body[first.start(1) : last.end()]


def shape_of(rows: bytes) -> tuple[int, int] | None:
    """Return the number of rows and of values in each, or None unless they are flat and equally long."""
    count = rows.count(b"[") - 1
    if rows.translate(None, b" \t\r\n").count(b"],[") != count - 1:
        return None
    punctuation = rows.translate(None, _NOT_PUNCTUATION)
    width = punctuation.index(b"]") - 1
    row = b"[" + b"," * (width - 1) + b"]"
    regular = len(punctuation) == count * (len(row) + 1) + 1 and punctuation.count(row) == count
    return (count, width) if regular else None


def read_rows(rows: bytes, shape: tuple[int, int], name: str) -> np.ndarray:
    """Return the values of rows of this shape as float32, with NaN for null, or refuse."""
    values, start, done = np.empty(shape[0] * shape[1], np.float32), 0, 0
    while start < len(rows):
        end = comma if (comma := rows.find(b",", start + _BLOCK_BYTES)) >= 0 else len(rows)
        try:
            block = _NUMBERS.validate_json(b"[%s]" % rows[start:end].translate(_BLANK_BRACKETS))
        except ValidationError as error:
            place = error.errors(include_input=False)[0]["loc"]
            where = "{}.{}.{}".format(name, *divmod(done + int(place[0]), shape[1])) if place else name
            raise RefusalError(f"{where}: give each value as a finite number, or as null.") from None
        with np.errstate(over="ignore"):
            values[done : done + len(block)] = np.array(block, float)
        start, done = end + 1, done + len(block)
    if done != len(values):
        raise RefusalError(f"{name}: a row lacks a value. Give each as a number, or as null.")
    return values.reshape(shape)
