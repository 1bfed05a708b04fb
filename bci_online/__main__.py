"""Entry point for ``python -m bci_online``."""

from bci_online.cli import main

if __name__ == "__main__":
    main()
