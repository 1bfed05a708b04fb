"""The least that a stimulus program needs: python client_minimal.py http://127.0.0.1:8000."""

import sys
import time

from bci_online.client import Client

with Client(sys.argv[1]) as bci:
    bci.wait_until_running()
    for item in (1, 2, 3):
        bci.send(f"flash/{item}")  # Call this as the stimulus appears. It does not wait.
        time.sleep(0.2)
    for _ in range(3):
        print(bci.results.get(timeout=10))
