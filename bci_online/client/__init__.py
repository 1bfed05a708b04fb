"""A client for the service. docs/clients.md is its manual.

It needs only the standard library of Python 3.8, and nothing from outside this folder, so that it can be
copied to where bci-online cannot be installed.
"""

from ._client import Client
from ._feed import Feed
from ._types import ClientError, Flash, Result, Selection

__all__ = ["Client", "ClientError", "Feed", "Flash", "Result", "Selection"]
