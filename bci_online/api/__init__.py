"""The Python API. Its names are public under `bci_online`, and the commands call them."""
