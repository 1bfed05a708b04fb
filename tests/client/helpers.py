from pathlib import Path

import pytest

from bci_online.client import ClientError

ROOT = Path(__file__).parents[2]
TOKEN = "a-token-for-the-tests"


def failure(function, *arguments, **options):
    """Return the error that a call must raise."""
    with pytest.raises(ClientError) as raised:
        function(*arguments, **options)
    return raised.value
